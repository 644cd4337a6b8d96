/*
 * What an experiment found: the paper's figures beside ours, notes on why they differ, and plots.
 * An experiment only fills in a report; printing it as text, JSON and SVG is done here.
 */
#pragma once

#include <jansson.h>

#include "common/error.h"
#include "controlplane/tools/sim/plot.h"

struct report_figure {
	char *what;
	const char *paper; /* as the paper puts it; NULL where it gives none */
	double ours;
	const char *unit;
};

struct report_plot {
	char *name;
	struct plot plot;
};

/* A zeroed one is empty. The paper's figures, units and plots' labels are borrowed. */
struct report {
	VEC(struct report_figure) figures;
	VEC(char *) notes;
	VEC(struct report_plot *) plots;
};

/* report_figure(report, "1.45 to 1.65", ratio, "x", "bandwidth over ECMP's, %u routers", n); */
void report_figure(struct report *report, const char *paper, double ours, const char *unit,
                   const char *what, ...) PRINTF_LIKE(5);

/* A paragraph under the figures, wrapped when printed. */
void report_note(struct report *report, const char *format, ...) PRINTF_LIKE(2);

/* Adds a plot, to be filled with plot_add() and saved as EXPERIMENT-NAME.svg. */
struct plot *report_plot(struct report *report, const char *name, struct plot layout);

void report_print(const struct report *report);
json_t *report_to_json(const struct report *report);
int report_save_plots(const struct report *report, const char *folder, const char *experiment,
                      struct error *err);
void report_free(struct report *report);
