#include "controlplane/tools/sim/plot.h"

#include <glib.h>
#include <math.h>

enum {
	WIDTH = 760,
	HEIGHT = 420,
	LEFT = 76,
	RIGHT = 570,
	TOP = 44,
	BOTTOM = 364
};

/* Okabe and Ito's palette, which colour-blind readers can tell apart. */
static const char *const colours[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                      "#e69f00", "#56b4e9", "#000000", "#999999"};

/* On a logarithmic axis, `low`, `high` and `step` are powers of ten. */
struct axis {
	bool log;
	double low, high, step;
	double from, to; /* pixels */
};

void plot_add(struct plot *plot, const char *label, double x, double y)
{
	struct plot_series *found = NULL;

	vec_foreach(series, &plot->series)
		if (strcmp(series->label, label) == 0)
			found = series;
	if (!found) {
		found = vec_add(&plot->series);
		found->label = xstrdup(label);
	}
	vec_push(&found->points, (struct plot_point){x, y});
}

void plot_free(struct plot *plot)
{
	vec_foreach(series, &plot->series) {
		free(series->label);
		vec_free(&series->points);
	}
	vec_free(&plot->series);
}

static double axis_scale(const struct axis *axis, double value)
{
	return axis->log ? log10(value) : value;
}

static void axis_include(struct axis *axis, double value)
{
	double scaled = axis_scale(axis, value);

	if (isfinite(scaled)) {
		axis->low = fmin(axis->low, scaled);
		axis->high = fmax(axis->high, scaled);
	}
}

/* Widens the range to whole steps of 1, 2 or 5 times a power of ten. */
static void axis_round(struct axis *axis)
{
	if (axis->low > axis->high)
		axis->low = axis->high = 0;
	if (axis->low == axis->high)
		axis->high += fmax(1, fabs(axis->high));

	double rough = (axis->high - axis->low) / 7;
	double power = pow(10, floor(log10(rough)));

	axis->step = power * (rough <= power       ? 1
	                      : rough <= 2 * power ? 2
	                      : rough <= 5 * power ? 5
	                                           : 10);
	if (axis->log)
		axis->step = ceil(axis->step);
	axis->low = floor(axis->low / axis->step) * axis->step;
	axis->high = ceil(axis->high / axis->step) * axis->step;
}

static double axis_pixel(const struct axis *axis, double scaled)
{
	return axis->from +
	       (scaled - axis->low) / (axis->high - axis->low) * (axis->to - axis->from);
}

static void write_text(FILE *out, double x, double y, const char *attributes, const char *text)
{
	char *escaped = g_markup_escape_text(text ? text : "", -1);

	fprintf(out, "<text x='%.1f' y='%.1f' %s>%s</text>\n", x, y, attributes, escaped);
	g_free(escaped);
}

static void write_grid(FILE *out, const struct axis *axis, bool horizontal)
{
	long steps = lround((axis->high - axis->low) / axis->step);

	for (long i = 0; i <= steps; i++) {
		double scaled = axis->low + (double)i * axis->step;
		double at = axis_pixel(axis, scaled);
		AUTO_FREE char *label = xasprintf("%.10g", axis->log ? pow(10, scaled) : scaled);

		if (horizontal) {
			fprintf(out, "<path d='M%.1f %dV%d' stroke='#ddd'/>\n", at, TOP, BOTTOM);
			write_text(out, at, BOTTOM + 18, "text-anchor='middle'", label);
		} else {
			fprintf(out, "<path d='M%d %.1fH%d' stroke='#ddd'/>\n", LEFT, at, RIGHT);
			write_text(out, LEFT - 6, at + 4, "text-anchor='end'", label);
		}
	}
}

static void write_series(FILE *out, const struct plot *plot, size_t index, const struct axis *x,
                         const struct axis *y)
{
	const struct plot_series *series = &plot->series.items[index];
	const char *colour = colours[index % ARRAY_SIZE(colours)];
	double legend_y = TOP + 8 + 20 * (double)index;
	GString *line = g_string_new("");

	fprintf(out, "<g fill='%s'>\n", colour);
	vec_foreach(point, &series->points) {
		double px = axis_pixel(x, axis_scale(x, point->x));
		double py = axis_pixel(y, axis_scale(y, point->y));

		if (!isfinite(px) || !isfinite(py))
			continue;
		g_string_append_printf(line, "%.1f,%.1f ", px, py);
		if (plot->scatter || series->points.count <= 40)
			fprintf(out, "<circle cx='%.1f' cy='%.1f' r='3'/>\n", px, py);
	}
	if (!plot->scatter)
		fprintf(out, "<polyline points='%s' fill='none' stroke='%s' stroke-width='1.8'/>\n",
		        line->str, colour);
	fprintf(out, "<circle cx='%d' cy='%.1f' r='5'/></g>\n", RIGHT + 22, legend_y);
	write_text(out, RIGHT + 34, legend_y + 4, "", series->label);
	g_string_free(line, true);
}

void plot_write_svg(const struct plot *plot, FILE *out)
{
	struct axis x = {plot->log_x, INFINITY, -INFINITY, 0, LEFT, RIGHT};
	struct axis y = {plot->log_y, INFINITY, -INFINITY, 0, BOTTOM, TOP};

	axis_include(&y, 0);
	vec_foreach(series, &plot->series) {
		vec_foreach(point, &series->points) {
			axis_include(&x, point->x);
			axis_include(&y, point->y);
		}
	}
	axis_round(&x);
	axis_round(&y);

	fprintf(out,
	        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 %d %d' font-size='12' "
	        "font-family='sans-serif'>\n<rect width='100%%' height='100%%' fill='#fff'/>\n",
	        WIDTH, HEIGHT);
	write_text(out, LEFT, 24, "font-size='15' font-weight='bold'", plot->title);
	write_text(out, (LEFT + RIGHT) / 2.0, BOTTOM + 42, "text-anchor='middle'", plot->x_label);
	write_text(out, -(TOP + BOTTOM) / 2.0, 18, "text-anchor='middle' transform='rotate(-90)'",
	           plot->y_label);
	write_grid(out, &x, true);
	write_grid(out, &y, false);
	vec_foreach(series, &plot->series)
		write_series(out, plot, series - plot->series.items, &x, &y);
	fputs("</svg>\n", out);
}
