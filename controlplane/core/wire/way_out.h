/* An exit, as a record of prefixes carries it. */
#pragma once

#include "controlplane/algorithms/way_out.h"
#include "controlplane/core/wire/tlv.h"

#define WAY_OUT_SIZE_MAX (2 + 3 * VARINT_SIZE_MAX + WAY_OUT_GATEWAYS_MAX * (4 + VARINT_SIZE_MAX))

void way_out_write(struct writer *out, const struct way_out *way);

/* False if it is malformed. */
bool way_out_read(struct reader *in, struct way_out *way);
