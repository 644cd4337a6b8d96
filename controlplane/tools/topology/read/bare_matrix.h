/* Traffic matrices of nothing but numbers: a square, or each matrix of a series on one line. */
#pragma once

#include "controlplane/tools/topology/read/samples.h"
#include "controlplane/tools/topology/read/table.h"

/* Whether the current row is one of such a file, for this topology or any other. */
bool bare_matrix_is_here(const struct table *table);
/* Reads the rest of a table without a header. `unit` is the bit/s in a plain "1". */
int bare_matrix_read(struct table *table, const struct topology *topology, double unit,
                     struct samples *samples, struct error *err);
