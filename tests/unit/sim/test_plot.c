#include <criterion/criterion.h>

#include "controlplane/tools/sim/plot.h"

static char *draw(struct plot *plot)
{
	char *svg;
	size_t length;
	FILE *out = open_memstream(&svg, &length);

	plot_write_svg(plot, out);
	fclose(out);
	plot_free(plot);
	return svg;
}

Test(plot, labels_stay_text_and_the_extremes_reach_the_corners)
{
	struct plot plot = {.title = "<b>&"};

	plot_add(&plot, "</text>", 0, 0);
	plot_add(&plot, "</text>", 10, 100);

	AUTO_FREE char *svg = draw(&plot);

	cr_assert(strstr(svg, ">&lt;b&gt;&amp;<"));
	cr_assert(strstr(svg, ">&lt;/text&gt;<"));
	cr_assert(strstr(svg, "points='76.0,364.0 570.0,44.0 '"));
}

Test(plot, what_a_logarithmic_axis_cannot_show_is_left_out)
{
	struct plot plot = {.log_y = true};

	plot_add(&plot, "zero", 1, 0);

	AUTO_FREE char *svg = draw(&plot);

	cr_assert(strstr(svg, "points=''"));
	cr_assert_not(strstr(svg, "nan") || strstr(svg, "inf"));
}
