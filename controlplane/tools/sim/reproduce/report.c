#include "controlplane/tools/sim/reproduce/report.h"

#include <glib.h>
#include <math.h>
#include <stdarg.h>

#define NOTE_COLUMNS 96

void report_figure(struct report *report, const char *paper, double ours, const char *unit,
                   const char *what, ...)
{
	va_list args;

	va_start(args, what);
	vec_push(&report->figures,
	         (struct report_figure){g_strdup_vprintf(what, args), paper, ours, unit});
	va_end(args);
}

void report_note(struct report *report, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vec_push(&report->notes, g_strdup_vprintf(format, args));
	va_end(args);
}

struct plot *report_plot(struct report *report, const char *name, struct plot layout)
{
	struct report_plot entry = {xstrdup(name), layout};

	return &vec_push(&report->plots, xmemdup(&entry, sizeof(entry)))->plot;
}

static void print_wrapped(const char *text)
{
	while (strlen(text) > NOTE_COLUMNS) {
		const char *space = memrchr(text, ' ', NOTE_COLUMNS + 1);

		if (!space)
			break;
		printf("  %.*s\n", (int)(space - text), text);
		text = space + 1;
	}
	printf("  %s\n", text);
}

/* Three digits or more, and no exponent. */
static int decimals_for(double value)
{
	if (value == round(value) || fabs(value) >= 100)
		return 0;
	return fabs(value) >= 10 ? 1 : fabs(value) >= 1 ? 2 : 3;
}

void report_print(const struct report *report)
{
	int what_width = 0, paper_width = (int)strlen("paper");

	vec_foreach(figure, &report->figures) {
		what_width = MAX(what_width, (int)strlen(figure->what));
		paper_width = MAX(paper_width, figure->paper ? (int)strlen(figure->paper) : 0);
	}
	printf("  %-*s  %-*s  Braid\n", what_width, "", paper_width, "paper");
	vec_foreach(figure, &report->figures)
		printf("  %-*s  %-*s  %.*f%s%s\n", what_width, figure->what, paper_width,
		       figure->paper ? figure->paper : "-", decimals_for(figure->ours),
		       figure->ours, strchr("%x", *figure->unit) ? "" : " ", figure->unit);
	vec_foreach(note, &report->notes) {
		putchar('\n');
		print_wrapped(*note);
	}
}

static json_t *plot_to_json(const struct report_plot *entry)
{
	json_t *all = json_object();

	vec_foreach(series, &entry->plot.series) {
		json_t *points = json_array();

		vec_foreach(point, &series->points)
			json_array_append_new(points, json_pack("[ff]", point->x, point->y));
		json_object_set_new(all, series->label, points);
	}
	return json_pack("{ss ss? ss? ss? so}", "name", entry->name, "title", entry->plot.title,
	                 "x", entry->plot.x_label, "y", entry->plot.y_label, "series", all);
}

json_t *report_to_json(const struct report *report)
{
	json_t *figures = json_array(), *notes = json_array(), *plots = json_array();

	vec_foreach(figure, &report->figures)
		json_array_append_new(figures,
		                      json_pack("{ss ss? so? ss}", "what", figure->what, "paper",
		                                figure->paper, "ours", json_real(figure->ours),
		                                "unit", figure->unit));
	vec_foreach(note, &report->notes)
		json_array_append_new(notes, json_string(*note));
	vec_foreach(entry, &report->plots)
		json_array_append_new(plots, plot_to_json(*entry));
	return json_pack("{so so so}", "figures", figures, "notes", notes, "plots", plots);
}

int report_save_plots(const struct report *report, const char *folder, const char *experiment,
                      struct error *err)
{
	vec_foreach(entry, &report->plots) {
		AUTO_FREE char *path =
			xasprintf("%s/%s-%s.svg", folder, experiment, (*entry)->name);
		FILE *out = fopen(path, "w");

		if (!out)
			return error_errno(err, "cannot create %s", path);
		plot_write_svg(&(*entry)->plot, out);
		if (ferror(out) | fclose(out))
			return error_errno(err, "cannot write %s", path);
	}
	return 0;
}

void report_free(struct report *report)
{
	vec_foreach(figure, &report->figures)
		g_free(figure->what);
	vec_foreach(note, &report->notes)
		g_free(*note);
	vec_foreach(entry, &report->plots) {
		plot_free(&(*entry)->plot);
		free((*entry)->name);
		free(*entry);
	}
	vec_free(&report->figures);
	vec_free(&report->notes);
	vec_free(&report->plots);
}
