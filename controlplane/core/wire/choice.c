#include "controlplane/core/wire/choice.h"

#include "common/util.h"

static struct algorithm_choice choice_of(const struct algorithm *algorithm, uint32_t hop_limit)
{
	return (struct algorithm_choice){algorithm,
	                                 algorithm && algorithm->limits_hops ? hop_limit : 0};
}

struct algorithm_choice choice_named(const char *name, uint32_t hop_limit)
{
	return choice_of(algorithm_find(name), hop_limit);
}

uint64_t choice_rank(struct algorithm_choice choice)
{
	return choice.algorithm ? (uint64_t)choice.algorithm->number << 32 | choice.hop_limit : 0;
}

uint32_t choice_repertoire(void)
{
	uint32_t repertoire = 0;

	for (size_t i = 0; algorithms[i]; i++)
		repertoire |= 1U << algorithms[i]->number;
	return repertoire;
}

void choice_write(struct writer *out, struct algorithm_choice choice)
{
	write_u8(out, choice.algorithm->number);
	write_varint(out, choice.hop_limit);
}

struct algorithm_choice choice_read(struct reader *in)
{
	const struct algorithm *const *algorithm = algorithms;
	uint8_t number = read_u8(in);

	while (*algorithm && (*algorithm)->number != number)
		algorithm++;
	return choice_of(*algorithm, (uint32_t)read_varint(in));
}

int hold_compare(const struct algorithm_hold *a, const struct algorithm_hold *b)
{
	if (a->reason != b->reason)
		return COMPARE(b->reason, a->reason);
	return COMPARE(choice_rank(a->choice), choice_rank(b->choice))
	               ?: COMPARE(a->router, b->router);
}

void hold_write(struct writer *out, const struct algorithm_hold *hold)
{
	write_u8(out, hold->reason);
	write_u32(out, hold->router);
	choice_write(out, hold->choice);
}

struct algorithm_hold hold_read(struct reader *in)
{
	uint8_t reason = read_u8(in);
	struct algorithm_hold hold = {MIN(reason, HOLD_RELEASE), read_u32(in)};

	hold.choice = choice_read(in);
	return hold;
}
