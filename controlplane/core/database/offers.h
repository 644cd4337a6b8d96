/* The prefixes that a router offers, each with its exit, in the form of its record. */
#pragma once

#include <glib.h>

#include "common/vec.h"
#include "controlplane/core/router.h"

/* A zeroed one is empty. */
struct offer_list {
	VEC(struct ip_prefix) prefixes; /* in rising order, without repeats */
	VEC(uint16_t) way_of;           /* for each of them, an index into `ways` */
	VEC(struct way_out) ways;       /* without repeats */
};

/* Fails as router_set_prefixes() does, and then leaves the list as it was. */
int offer_list_set(struct offer_list *list, const struct router_offer *offers, size_t count,
                   struct error *err);
void offer_list_free(struct offer_list *list);

/* A table whose keys begin with a prefix. It frees them. */
GHashTable *prefix_table_new(void);
