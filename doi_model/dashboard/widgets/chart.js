// Draws a Plotly figure, and updates it in place. `data` holds the script's address, the figure and a point to ring.

const INK = "rgb(49, 51, 63)"; // chart.css turns it into the theme's text colour

function loadPlotly(address) {
  return (window.doiPlotly ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: address, onerror: reject });
    script.onload = () => resolve(window.Plotly);
    document.head.append(script);
  }).catch((error) => {
    window.doiPlotly = null; // so that the next picture asks again
    throw error;
  }));
}

function hasWebGL() {
  return (window.doiWebGL ??= Boolean(document.createElement("canvas").getContext("webgl")));
}

function ringAround([x, y]) {
  const box = { xsizemode: "pixel", ysizemode: "pixel", x0: -10, x1: 10, y0: -10, y1: 10 };
  return { type: "circle", xanchor: x, yanchor: y, ...box, line: { color: "#D55E00", width: 3 } };
}

async function draw(plot) {
  const Plotly = await loadPlotly(plot.wanted.script);
  const { figure, ring, clickable } = plot.wanted;
  const width = plot.clientWidth;
  const state = [figure, ring, width].join();
  if (!width || state === plot.drawn) return;
  plot.drawn = state;

  const { data, layout } = JSON.parse(figure);
  for (const trace of data) if (trace.type === "scattergl" && !hasWebGL()) trace.type = "scatter";
  const displayModeBar = layout.dragmode ? "hover" : false;
  layout.width = width;
  layout.font = { family: getComputedStyle(plot).fontFamily, size: 13, color: INK };
  layout.paper_bgcolor = layout.plot_bgcolor = "rgba(0,0,0,0)";
  layout.modebar = { bgcolor: "rgba(0,0,0,0)", color: "#8C939D", activecolor: "#2A86C7" };
  if (ring) layout.shapes = [...(layout.shapes ?? []), ringAround(ring)];
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false; // so that a finger scrolls the page
  const modeBarButtons = [["zoomIn2d", "zoomOut2d", "pan2d", "zoom2d", "resetScale2d"]];
  await Plotly.react(plot, data, layout, { displayModeBar, modeBarButtons, displaylogo: false, showTips: false });
  delete plot.dataset.failure;

  plot.removeAllListeners?.("plotly_click");
  if (clickable) plot.on?.("plotly_click", ({ points }) => plot.report(points[0].customdata));
}

// On white, in vectors, and at one width whatever the window's: a page's text width at 96 dots an inch.
function forPrint({ figure, footnote }) {
  const { data, layout } = JSON.parse(figure);
  for (const trace of data) if (trace.type === "scattergl") trace.type = "scatter";
  layout.font = { family: "Helvetica, Arial, sans-serif", size: 13, color: "#000" };
  layout.paper_bgcolor = layout.plot_bgcolor = "#fff";
  layout.margin = { ...layout.margin, r: 24, b: 24 };
  if (footnote) {
    const corner = { xref: "container", yref: "container", x: 0.99, y: 0.01, xanchor: "right", yanchor: "bottom" };
    layout.title = { text: footnote, font: { size: 10, color: "#666" }, ...corner };
    if (layout.xaxis.visible !== false) layout.margin.b = 88; // clear of an axis title of two lines
  }
  return { data, layout };
}

async function save(wanted, format) {
  const Plotly = await loadPlotly(wanted.script);
  const size = { width: 640, height: Math.max(wanted.height, 240) + 24, scale: format === "png" ? 4 : 1 };
  await Plotly.downloadImage(forPrint(wanted), { format, filename: wanted.name, ...size });
}

export default function ({ data, parentElement, setTriggerValue }) {
  const plot = parentElement.querySelector(".doi-chart");
  const redraw = () =>
    draw(plot).catch((error) => {
      console.error(error);
      plot.drawn = null;
      plot.dataset.failure = "This picture could not be drawn. Reload the page.";
    });
  plot.style.height = `${data.height}px`;
  plot.wanted = data;
  plot.report = (value) => value === undefined || setTriggerValue("clicked", value);
  for (const button of parentElement.querySelectorAll(".doi-save button"))
    button.onclick = () => save(plot.wanted, button.value);
  plot.watcher ??= new ResizeObserver(redraw);
  plot.watcher.observe(plot);
  redraw();
  return () => {
    plot.watcher.disconnect();
    plot.drawn = null;
    window.Plotly?.purge(plot);
  };
}
