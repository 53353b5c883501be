from doi_model.dashboard.views import case_study

case_study.page("bogota")
