/* The phrases that the reports share. */
#pragma once

#include "controlplane/tools/plan/plan.h"
#include "controlplane/tools/plan/scores.h"

/* Paragraphs are strings that their array owns. */
#define say(paragraphs, ...) g_ptr_array_add(paragraphs, g_strdup_printf(__VA_ARGS__))

/* For use within one expression. There is room for two names and a circuit id. */
struct words {
	char text[4 * TOPOLOGY_MAX_NAME_BYTES];
};

/* "12.3 Gbit/s" */
struct words words_rate(double bits_per_second);

/* "link a--b", "link a--b#2 (CID-7)", "router a", "group north" */
struct words words_outage(const struct plan *plan, const struct outage *outage);
struct words words_failure(const struct plan *plan, uint32_t failure);

/* "a -> b", with what tells it from parallel links */
struct words words_direction(const struct plan *plan, uint32_t direction);

/* "from 5% less to 80% more" */
struct words words_range(struct gain_range range);

/* "46.0%", or "at least 46.0%" */
struct words words_load(double utilisation, bool at_least);
