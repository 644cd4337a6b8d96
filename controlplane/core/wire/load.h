/* The load of one link, as a record carries it. */
#pragma once

#include "controlplane/core/view.h"
#include "controlplane/core/wire/tlv.h"

#define LINK_LOAD_SIZE 6

void link_load_write(struct writer *out, const struct link_load *load);

/* False if it is cut short. Figures past their limits count as those. */
bool link_load_read(struct reader *in, struct link_load *load);
