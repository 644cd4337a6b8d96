/* What the columns of a table mean: by the operator's word, by their titles, or by their order. */
#pragma once

#include "controlplane/tools/topology/read/table.h"

/* Reads the layout's list of columns: "source=From,target=3", or "source,-,target" in order. */
int header_parse_wishes(struct table *table, struct error *err);

/* These look at the current row. */
bool header_is_here(const struct table *table);
bool header_is_of_matrix(const struct table *table);

/* Each gives the columns their meanings. */
int header_take(struct table *table, struct error *err);
int header_do_without(struct table *table, struct error *err);
