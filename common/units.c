#include "common/units.h"

#include <glib.h>
#include <inttypes.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "common/clock.h"

#define DURATION_MAX_US (SECOND_US * 86400 * 365)

struct unit {
	const char *name;
	uint64_t scale;
};

/* Largest first, for printing. */
static const struct unit bandwidth_prefixes[] = {
	{"T", 1000000000000}, {"G", 1000000000}, {"M", 1000000}, {"k", 1000}, {"", 1},
};
static const struct unit duration_units[] = {
	{"s", SECOND_US}, {"ms", MILLISECOND_US},  {"us", 1},
	{"µs", 1},        {"min", 60 * SECOND_US}, {"h", 3600 * SECOND_US},
};

int uint_parse(const char *text, uint64_t min, uint64_t max, uint64_t *value, struct error *err)
{
	const char *c = text;
	uint64_t number = 0;
	bool overflow = false;

	for (; g_ascii_isdigit(*c); c++)
		overflow |= __builtin_mul_overflow(number, 10, &number) ||
		            __builtin_add_overflow(number, *c - '0', &number);
	if (c == text || *c || overflow || number < min || number > max)
		return error_set(err, EINVAL,
		                 "expected a whole number from %" PRIu64 " to %" PRIu64
		                 ", got '%.64s'",
		                 min, max, text);
	*value = number;
	return 0;
}

/* Reads a leading decimal number and returns what follows it and its spaces, or NULL. */
static const char *read_number(const char *text, double *number)
{
	char *end;

	*number = g_ascii_strtod(text, &end);
	if (end == text || (size_t)(end - text) > strspn(text, "0123456789+-.eE"))
		return NULL; /* also hexadecimal, "inf" and "nan" */
	return end + strspn(end, " ");
}

int real_parse(const char *text, double min, double max, double *value, struct error *err)
{
	double number;
	const char *rest = read_number(text, &number);

	if (!rest || *rest || number < min || number > max)
		return error_set(err, EINVAL, "expected a number from %g to %g, got '%.64s'", min,
		                 max, text);
	*value = number;
	return 0;
}

/* The bits a second that `unit` stands for, or 0. */
static uint64_t bandwidth_scale(const char *unit)
{
	static const char *const rates[] = {"",       "bps", "b/s", "bit", "bit/s",
	                                    "bits/s", "b",   "be",  NULL};

	/* "MB/s" means bytes to some people and bits to others. */
	if (strstr(unit, "B/s") || strstr(unit, "Bps"))
		return 0;
	for (size_t i = 0; i < ARRAY_SIZE(bandwidth_prefixes); i++) {
		const struct unit *prefix = &bandwidth_prefixes[i];
		size_t length = strlen(prefix->name);

		if (g_ascii_strncasecmp(unit, prefix->name, length) == 0 &&
		    choice_parse(unit + length, rates, NULL) >= 0)
			return prefix->scale;
	}
	return 0;
}

int bandwidth_parse(const char *text, uint64_t *bits_per_second, struct error *err)
{
	double number;
	const char *unit = read_number(text, &number);
	double bits = unit ? round(number * (double)bandwidth_scale(unit)) : 0;

	if (!(bits >= 1 && bits <= (double)BANDWIDTH_MAX))
		return error_set(err, EINVAL,
		                 "expected a bandwidth in bit/s, such as 100M or 10G, got '%.64s'",
		                 text);
	*bits_per_second = (uint64_t)bits;
	return 0;
}

/* `units` must reach a scale of 1. */
static struct unit_text in_largest_unit(uint64_t value, const struct unit *units)
{
	struct unit_text out;

	while (units->scale > MAX(value, 1))
		units++;
	snprintf(out.text, sizeof(out.text), "%.15g%s", (double)value / (double)units->scale,
	         units->name);
	return out;
}

struct unit_text bandwidth_text(uint64_t bits_per_second)
{
	return in_largest_unit(bits_per_second, bandwidth_prefixes);
}

int duration_parse(const char *text, uint64_t *duration_us, struct error *err)
{
	double number;
	const char *unit = read_number(text, &number);
	double micros = unit && !*unit && number == 0 ? 0 : -1;

	for (size_t i = 0; unit && i < ARRAY_SIZE(duration_units); i++)
		if (g_ascii_strcasecmp(unit, duration_units[i].name) == 0)
			micros = round(number * (double)duration_units[i].scale);
	if (!(micros >= 0 && micros <= (double)DURATION_MAX_US))
		return error_set(err, EINVAL,
		                 "expected a duration, such as 10ms or 2s, got '%.64s'", text);
	*duration_us = (uint64_t)micros;
	return 0;
}

struct unit_text duration_text(uint64_t duration_us)
{
	return in_largest_unit(duration_us, duration_units);
}

int choice_parse(const char *text, const char *const *choices, struct error *err)
{
	char list[256] = "";

	for (int i = 0; choices[i]; i++)
		if (g_ascii_strcasecmp(text, choices[i]) == 0)
			return i;
	for (int i = 0; err && choices[i]; i++) {
		if (i > 0)
			g_strlcat(list, choices[i + 1] ? ", " : " or ", sizeof(list));
		g_strlcat(list, choices[i], sizeof(list));
	}
	return error_set(err, EINVAL, "expected %s, got '%.64s'", list, text);
}
