#include "controlplane/daemon/kernel/gaps.h"

static const struct ip_prefix everything = {.addr.family = IP_V6};

static struct ip_addr last_address(const struct ip_prefix *prefix)
{
	struct ip_addr last = prefix->addr;

	for (size_t i = prefix->length / 8; i < sizeof(last.bytes); i++)
		last.bytes[i] |= i == prefix->length / 8U ? 0xff >> prefix->length % 8 : 0xff;
	return last;
}

static bool precedes(const struct ip_addr *a, const struct ip_addr *b)
{
	return memcmp(a, b, sizeof(*a)) < 0;
}

void gaps_reset(struct gaps *gaps)
{
	vec_free(&gaps->all);
	*gaps = (struct gaps){0};
}

void gaps_note_datagram(struct gaps *gaps)
{
	gaps->at_boundary = true;
}

static void note(struct gaps *gaps, const struct ip_prefix *prefix, bool inside)
{
	struct ip_addr position = last_address(prefix ? prefix : &everything);

	if (gaps->at_boundary && gaps->inside)
		vec_push(&gaps->all, (struct gap){gaps->previous, position});
	/* A kernel that keeps another order gives no certainty at all. */
	else if (!gaps->at_boundary && precedes(&position, &gaps->previous))
		vec_push(&gaps->all, (struct gap){.to = last_address(&everything)});
	gaps->previous = prefix ? position : (struct ip_addr){0};
	gaps->inside = inside;
	gaps->at_boundary = false;
}

void gaps_note_route(struct gaps *gaps, const struct ip_prefix *prefix)
{
	note(gaps, prefix, true);
}

void gaps_note_other(struct gaps *gaps)
{
	if (gaps->inside)
		note(gaps, NULL, false);
}

bool gaps_cover(const struct gaps *gaps, const struct ip_prefix *prefix)
{
	struct ip_addr position;

	if (prefix->addr.family != IP_V6)
		return false;
	position = last_address(prefix);
	vec_foreach(gap, &gaps->all)
		if (!precedes(&position, &gap->from) && !precedes(&gap->to, &position))
			return true;
	return false;
}
