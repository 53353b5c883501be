"""All that is known before an outcome: units, their ids, the network and the treatment's levels."""
