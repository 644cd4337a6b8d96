/* An algorithm with its parameter, as routers ask for it, hold on to it and agree on it. */
#pragma once

#include "controlplane/algorithms/algorithm.h"
#include "controlplane/core/wire/tlv.h"

#define CHOICE_SIZE_MAX (1 + VARINT_SIZE_MAX)
#define HOLD_SIZE_MAX (5 + CHOICE_SIZE_MAX)

struct algorithm_choice {
	const struct algorithm *algorithm; /* NULL for none, or one that this release lacks */
	uint32_t hop_limit;                /* 0 unless the algorithm has one */
};

/* The stronger is the greater. */
enum hold_reason {
	HOLD_NONE,
	HOLD_AWAY, /* its dataplane forwards by old routes, with no control plane to change them */
	HOLD_RELEASE, /* its release runs only the algorithm that it was started with */
};

/* Said on behalf of a neighbour that cannot follow a change of algorithm. */
struct algorithm_hold {
	enum hold_reason reason;
	uint32_t router;
	struct algorithm_choice choice;
};

struct algorithm_choice choice_named(const char *name, uint32_t hop_limit);

/* Never 0 for an algorithm. Ties between choices go to the lower. */
uint64_t choice_rank(struct algorithm_choice choice);

static inline bool choice_equal(struct algorithm_choice a, struct algorithm_choice b)
{
	return a.algorithm == b.algorithm && a.hop_limit == b.hop_limit;
}

/* 1 << the number of each algorithm of this release. */
uint32_t choice_repertoire(void);

void choice_write(struct writer *out, struct algorithm_choice choice);
struct algorithm_choice choice_read(struct reader *in);

/* Below 0 if `a` prevails. */
int hold_compare(const struct algorithm_hold *a, const struct algorithm_hold *b);

void hold_write(struct writer *out, const struct algorithm_hold *hold);
struct algorithm_hold hold_read(struct reader *in);
