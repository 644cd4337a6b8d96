/*
 * Where a dump of an IPv6 table may have skipped routes.
 *
 * The kernel resumes such a dump by counting nodes from the root. If some that it has counted are
 * gone, it passes over as many live ones, and sets no NLM_F_DUMP_INTR. That happens only between
 * two datagrams, and routes come in the order of their last addresses. So a route that was not
 * listed is really gone unless it belongs between the end of one datagram and the start of the
 * next.
 */
#pragma once

#include "common/addr.h"
#include "common/vec.h"

/* Between two last addresses, with both. */
struct gap {
	struct ip_addr from, to;
};

/* A zeroed one is ready for a dump. */
struct gaps {
	VEC(struct gap) all;
	struct ip_addr previous; /* family 0 unless the last message was a route of the table */
	bool inside;             /* the last message was of the table */
	bool at_boundary;
};

void gaps_reset(struct gaps *gaps);

/* What the dump gives, in its order. */
void gaps_note_datagram(struct gaps *gaps);
/* `prefix` is NULL for a route that does not keep to the order, such as one by source. */
void gaps_note_route(struct gaps *gaps, const struct ip_prefix *prefix);
/* A route of another table or family, or the end. */
void gaps_note_other(struct gaps *gaps);

bool gaps_cover(const struct gaps *gaps, const struct ip_prefix *prefix);
