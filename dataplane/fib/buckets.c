#include "dataplane/fib/buckets.h"

#include <string.h>

#define BUCKETS_MIN 512

/* A table being dealt out. */
struct deal {
	uint8_t member[BUCKETS_MAX];
	int wanted[FIB_MAX_MEMBERS]; /* how many buckets each member still lacks */
	unsigned n_buckets;
	const struct bucket_weights *weights;
};

unsigned buckets_needed(unsigned n_members)
{
	unsigned count = BUCKETS_MIN;

	if (n_members <= 1)
		return 1;
	while (count < BUCKETS_MAX && count < 64 * n_members)
		count *= 2;
	return count;
}

/* Shares by the method of largest remainders. */
static void deal_start(struct deal *deal, unsigned n_buckets, const struct bucket_weights *weights)
{
	uint64_t remainder[FIB_MAX_MEMBERS] = {0};
	uint64_t total = 0;
	unsigned left = n_buckets;

	deal->n_buckets = n_buckets;
	deal->weights = weights;
	memset(deal->member, BUCKET_UNOWNED, n_buckets);
	memset(deal->wanted, 0, sizeof(deal->wanted));
	for (unsigned i = 0; i < weights->n_members; i++)
		total += weights->weight[i];
	if (!total)
		return;

	for (unsigned i = 0; i < weights->n_members; i++) {
		uint64_t scaled = (uint64_t)weights->weight[i] * n_buckets;
		deal->wanted[i] = (int)(scaled / total);
		remainder[i] = scaled % total;
		left -= deal->wanted[i];
	}
	for (; left > 0; left--) {
		unsigned largest = 0;
		for (unsigned i = 1; i < weights->n_members; i++)
			if (remainder[i] > remainder[largest])
				largest = i;
		deal->wanted[largest]++;
		remainder[largest] = 0;
	}
}

/* Gives free buckets to the members that `choice` names, up to their shares if `capped`. */
static void deal_to_choice(struct deal *deal, const uint8_t *choice, bool capped)
{
	for (unsigned i = 0; i < deal->n_buckets; i++) {
		uint8_t member = choice[i];

		if (deal->member[i] != BUCKET_UNOWNED || member == BUCKET_UNOWNED ||
		    !deal->weights->weight[member] || (capped && deal->wanted[member] <= 0))
			continue;
		deal->member[i] = member;
		deal->wanted[member]--;
	}
}

static void deal_finish(struct deal *deal, uint8_t *table)
{
	unsigned bucket = 0;

	for (unsigned member = 0; member < deal->weights->n_members; member++) {
		for (; deal->wanted[member] > 0 && bucket < deal->n_buckets; bucket++) {
			if (deal->member[bucket] == BUCKET_UNOWNED) {
				deal->member[bucket] = member;
				deal->wanted[member]--;
			}
		}
	}
	memcpy(table, deal->member, deal->n_buckets);
}

void buckets_rebalance(uint8_t *owner, const uint8_t *carrier, unsigned n_buckets,
                       const struct bucket_weights *weights)
{
	struct deal deal;

	deal_start(&deal, n_buckets, weights);
	deal_to_choice(&deal, owner, true);
	deal_to_choice(&deal, carrier, true);
	deal_finish(&deal, owner);
}

void buckets_repair(uint8_t *carrier, const uint8_t *owner, unsigned n_buckets,
                    const struct bucket_weights *weights, bool even_out)
{
	struct deal deal;

	deal_start(&deal, n_buckets, weights);
	deal_to_choice(&deal, owner, false);
	deal_to_choice(&deal, carrier, even_out);
	deal_finish(&deal, carrier);
}
