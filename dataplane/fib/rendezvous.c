/*
 * Times are exponentially distributed, which makes shares proportional to weights. They are kept as
 * logarithms, so that a weight is a handicap to add and eight buckets fit in one vector.
 *
 * There is one deck of times: each quantile once, shuffled. An entrant cuts the deck and deals it
 * out in hands, in an order of its own. So each gets the same luck in all, which keeps shares
 * closer to the weights than independent draws would, and a draw costs no hashing.
 */
#include "dataplane/fib/rendezvous.h"

#include <pthread.h>
#include <stdlib.h>

#include "common/rng.h"
#include "common/util.h"

#define HAND 32
#define HANDS (RENDEZVOUS_BUCKETS / HAND)

#define FINE_BITS 24       /* of a logarithm's fraction, while it is worked out */
#define TIME_BITS 10       /* and in a time, where 16 bits must span the deck and every weight */
#define LOG_OF_EARLIEST 11 /* the deck's earliest time, in fine units, is above 2^11 */
#define FACTOR_OF_E 1477   /* as a handicap: 2^TIME_BITS / ln 2 */

/* In buckets: how far a share may be off uncorrected, or a 16th of itself if that is less. */
#define TOLERANCE 6
#define SMALLEST_CORRECTED 8

/* Its first hand follows it again, for those that wrap. */
static int16_t deck[RENDEZVOUS_BUCKETS + HAND];
static uint8_t scramble[HANDS]; /* a permutation, from which each entrant's order is made */

struct player {
	int16_t handicap;
	uint8_t label;
	uint16_t starts[HANDS]; /* in the deck, for one hand of buckets after another */
};

/* Base 2, with `bits` of fraction: each squaring of the mantissa yields one. */
static uint32_t logarithm(uint64_t value, unsigned bits)
{
	uint32_t result = 63 - __builtin_clzll(value);
	uint64_t mantissa = value << (63 - result) >> 32; /* 1 is 2^31 */

	while (bits--) {
		mantissa = mantissa * mantissa >> 31;
		result = result << 1 | mantissa >> 32;
		mantissa >>= mantissa >> 32;
	}
	return result;
}

static void shuffle(void)
{
	struct rng rng = {0};

	for (unsigned i = 0; i < RENDEZVOUS_BUCKETS; i++) {
		/* Minus the logarithm of the quantile's middle, (2i + 1) / 2n. */
		uint32_t time =
			((FIB_PINNED_BITS + 1) << FINE_BITS) - logarithm(2 * i + 1, FINE_BITS);
		size_t place = rng_below(&rng, i + 1);

		deck[i] = deck[place];
		deck[place] =
			(int16_t)(logarithm(time, TIME_BITS) - (LOG_OF_EARLIEST << TIME_BITS));
	}
	memcpy(deck + RENDEZVOUS_BUCKETS, deck, HAND * sizeof(*deck));
	for (unsigned i = 0; i < HANDS; i++) {
		size_t place = rng_below(&rng, i + 1);

		scramble[i] = scramble[place];
		scramble[place] = i;
	}
}

static void seat(struct player *player, const struct entrant *entrant)
{
	uint64_t key = mix64(entrant->name);

	player->handicap = (int16_t)((8 << TIME_BITS) - (int)logarithm(entrant->weight, TIME_BITS));
	player->label = entrant->label;
	for (unsigned i = 0; i < HANDS; i++) {
		unsigned hand = scramble[(i + key) % HANDS];

		hand = scramble[(hand + (key >> 8)) % HANDS];
		hand = scramble[(hand + (key >> 16)) % HANDS];
		player->starts[i] = (hand * HAND + (uint16_t)(key >> 32)) % RENDEZVOUS_BUCKETS;
	}
}

/* Written so that the compiler makes vectors of the inner loops. */
static void play_hand(const struct player *players, unsigned count, size_t hand, uint8_t *winners)
{
	int16_t best[HAND], winner[HAND] = {0};

	for (size_t i = 0; i < HAND; i++)
		best[i] = INT16_MAX;
	for (const struct player *player = players; player < players + count; player++) {
		const int16_t *draws = &deck[player->starts[hand]];
		int16_t label = player->label;

#pragma GCC unroll 4
		for (size_t i = 0; i < HAND; i++) {
			int16_t time = (int16_t)(draws[i] + player->handicap);

			winner[i] = time < best[i] ? label : winner[i];
			best[i] = time < best[i] ? time : best[i];
		}
	}
	for (size_t i = 0; i < HAND; i++)
		winners[i] = (uint8_t)winner[i];
}

static int count_wins(const uint8_t *winners, uint8_t label)
{
	uint16_t count = 0;

	for (size_t i = 0; i < RENDEZVOUS_BUCKETS; i++)
		count += winners[i] == label;
	return count;
}

/* Changes the handicaps by what would bring each share within tolerance. False if all are. */
static bool even_out(const struct contest *contest, struct player *players, const uint8_t *winners)
{
	uint64_t total = 0;
	bool changed = false;

	for (unsigned i = 0; i < contest->count; i++)
		total += contest->entrants[i].weight;
	for (unsigned i = 0; i < contest->count; i++) {
		int due = (int)((contest->entrants[i].weight * RENDEZVOUS_BUCKETS + total / 2) /
		                total);
		int tolerance = MIN(TOLERANCE, due / 16);
		int excess = count_wins(winners, players[i].label) - due;

		if (due < SMALLEST_CORRECTED || abs(excess) <= tolerance)
			continue;
		excess = MIN(excess < 0 ? excess + tolerance : excess - tolerance, due);
		players[i].handicap = (int16_t)(players[i].handicap + excess * FACTOR_OF_E / due);
		changed = true;
	}
	return changed;
}

/* Takes over the first few results that the new handicaps change. All of them were close. */
static void correct(const struct player *players, unsigned count, uint8_t *winners)
{
	unsigned left = RENDEZVOUS_MAX_CORRECTED;

	for (size_t hand = 0; left && hand < HANDS; hand++, winners += HAND) {
		uint8_t replayed[HAND];

		play_hand(players, count, hand, replayed);
		if (memcmp(winners, replayed, HAND) == 0)
			continue;
		for (size_t i = 0; left && i < HAND; i++) {
			left -= winners[i] != replayed[i];
			winners[i] = replayed[i];
		}
	}
}

void contest_enter(struct contest *contest, struct entrant entrant)
{
	struct entrant *place = contest->entrants;
	const struct entrant *end = place + contest->count;

	while (place < end && place->name < entrant.name)
		place++;
	if (place < end && place->name == entrant.name) {
		place->weight += entrant.weight;
		return;
	}
	memmove(place + 1, place, (size_t)(end - place) * sizeof(*place));
	*place = entrant;
	contest->count++;
}

void contest_run(const struct contest *contest, uint8_t winners[RENDEZVOUS_BUCKETS])
{
	static pthread_once_t shuffled = PTHREAD_ONCE_INIT;
	struct player players[FIB_MAX_HOPS];

	if (contest->count == 1) {
		memset(winners, contest->entrants[0].label, RENDEZVOUS_BUCKETS);
		return;
	}
	pthread_once(&shuffled, shuffle);
	for (unsigned i = 0; i < contest->count; i++)
		seat(&players[i], &contest->entrants[i]);
	for (size_t hand = 0; hand < HANDS; hand++)
		play_hand(players, contest->count, hand, winners + hand * HAND);
	if (contest->count <= RENDEZVOUS_FEW && even_out(contest, players, winners))
		correct(players, contest->count, winners);
}
