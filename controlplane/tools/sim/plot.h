/* Line and scatter plots, drawn as SVG that can stand alone or be embedded in HTML. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "common/vec.h"

struct plot_point {
	double x, y;
};

struct plot_series {
	char *label;
	VEC(struct plot_point) points;
};

/* The texts are borrowed. A logarithmic axis leaves out values that are not above zero. */
struct plot {
	const char *title;
	const char *x_label, *y_label;
	bool log_x, log_y;
	bool scatter; /* points are not joined */
	VEC(struct plot_series) series;
};

/* Appends a point to the series with this label, which is created on first use. */
void plot_add(struct plot *plot, const char *label, double x, double y);
void plot_write_svg(const struct plot *plot, FILE *out);
void plot_free(struct plot *plot);
