#include "dataplane/stack/reassembly.h"

#include "common/clock.h"
#include "dataplane/stack/state.h"

#define MAX_DATAGRAMS 64
#define TIMEOUT_US (60 * SECOND_US)
#define BLOCK 8
#define UNKNOWN SIZE_MAX

struct reassembly {
	struct packet key; /* the first fragment, or until that comes any; its bytes are gone */
	uint8_t *first;    /* a copy of the first fragment */
	uint64_t deadline_us;
	size_t length; /* of the fragmented part, once the last fragment has told it */
	size_t extent; /* the highest end so far */
	size_t received;
	uint8_t have[howmany(UINT16_MAX, BLOCK *NBBY)];
	uint8_t data[UINT16_MAX];
};

static void discard(struct stack *stack, struct reassembly *datagram)
{
	g_queue_remove(&stack->reassemblies, datagram);
	free(datagram->first);
	free(datagram);
}

static bool same_datagram(const struct packet *a, const struct packet *b)
{
	return a->fragment.id == b->fragment.id && ip_addr_equal(&a->source, &b->source) &&
	       ip_addr_equal(&a->destination, &b->destination) &&
	       (!packet_is_ipv4(a) || a->protocol == b->protocol) &&
	       (!ip_addr_is_scoped(&a->source) || a->interface == b->interface);
}

static struct reassembly *find_or_start(struct stack *stack, const struct packet *fragment)
{
	for (GList *node = stack->reassemblies.head; node; node = node->next)
		if (same_datagram(&((struct reassembly *)node->data)->key, fragment))
			return node->data;
	if (stack->reassemblies.length == MAX_DATAGRAMS) {
		discard(stack, g_queue_peek_head(&stack->reassemblies));
		stack->counters[DROP_REASSEMBLY_FULL]++;
	}

	struct reassembly *datagram = xcalloc(1, sizeof(*datagram));

	datagram->key = *fragment;
	datagram->deadline_us = stack->now_us + TIMEOUT_US;
	datagram->length = UNKNOWN;
	g_queue_push_tail(&stack->reassemblies, datagram);
	return datagram;
}

static struct span fragmented_part(const struct packet *fragment)
{
	size_t start = fragment->fragment.head_length +
	               (packet_is_ipv4(fragment) ? 0 : IP6_FRAGMENT_HEADER);

	return (struct span){fragment->ip + start, fragment->length - start};
}

/* Whether a length field can hold the fragment's headers followed by `length` bytes. */
static bool fits(const struct packet *fragment, size_t length)
{
	return fragment->fragment.head_length + length <=
	       (packet_is_ipv4(fragment) ? UINT16_MAX : PACKET_MAX);
}

/* False if the fragment contradicts those before it. A mere repeat is ignored. */
static bool store(struct reassembly *datagram, const struct packet *fragment, struct span part)
{
	size_t start = fragment->fragment.offset;
	size_t end = start + part.length;
	size_t known = 0;

	if (end > datagram->length || (!fragment->fragment.more && end < datagram->extent))
		return false;
	for (size_t block = start / BLOCK; block < howmany(end, BLOCK); block++) {
		known += isset(datagram->have, block) != 0;
		setbit(datagram->have, block);
	}
	if (known)
		return known == howmany(part.length, BLOCK) && end <= datagram->extent &&
		       memcmp(datagram->data + start, part.data, part.length) == 0;

	memcpy(datagram->data + start, part.data, part.length);
	datagram->received += part.length;
	datagram->extent = MAX(datagram->extent, end);
	if (!fragment->fragment.more)
		datagram->length = end;
	if (start == 0) {
		datagram->key = *fragment;
		datagram->first = xmemdup(fragment->ip, fragment->length);
	}
	return true;
}

static uint8_t *assemble(const struct reassembly *datagram, struct packet *whole)
{
	const struct packet *first = &datagram->key;
	size_t head = first->fragment.head_length;
	uint8_t *ip = xcalloc(1, head + datagram->length);

	memcpy(ip, datagram->first, head);
	memcpy(ip + head, datagram->data, datagram->length);
	if (packet_is_ipv4(first))
		store_uint(ip + IP4_FRAGMENT, 0, 2);
	else
		ip[first->fragment.announced_at] = datagram->first[head];
	packet_seal(ip, head, head + datagram->length);

	*whole = *first;
	if (!fits(first, datagram->length) ||
	    packet_parse(whole, ip, head + datagram->length) < 0 || packet_is_fragment(whole)) {
		free(ip);
		return NULL;
	}
	whole->fragment.present = true;
	return ip;
}

/* RFC 8200, 4.5. IPv4 drops the same fragments in silence. */
static struct fault check_size(const struct packet *fragment, struct span part)
{
	enum fault_kind kind = packet_is_ipv4(fragment) ? FAULT_SILENT : FAULT_BAD_FIELD;

	if (!part.length || (fragment->fragment.more && part.length % BLOCK))
		return (struct fault){kind, IP6_LENGTH};
	if (!fits(fragment, fragment->fragment.offset + part.length))
		return (struct fault){kind, fragment->fragment.head_length + 2};
	return (struct fault){FAULT_NONE, 0};
}

void *reassembly_add(struct stack *stack, const struct packet *fragment, struct packet *whole)
{
	struct span part = fragmented_part(fragment);
	struct fault fault = check_size(fragment, part);

	if (fault.kind) {
		stack->counters[DROP_BAD_FRAGMENT]++;
		icmp_report(stack, fragment, fault);
		return NULL;
	}

	struct reassembly *datagram = find_or_start(stack, fragment);
	bool consistent = store(datagram, fragment, part);

	if (consistent && datagram->received != datagram->length)
		return NULL;

	uint8_t *memory = consistent ? assemble(datagram, whole) : NULL;

	stack->counters[memory ? COUNT_REASSEMBLED : DROP_BAD_FRAGMENT]++;
	discard(stack, datagram);
	return memory;
}

void reassembly_tick(struct stack *stack)
{
	struct reassembly *oldest;

	while ((oldest = g_queue_peek_head(&stack->reassemblies)) &&
	       oldest->deadline_us <= stack->now_us) {
		struct packet *first = &oldest->key;

		if (oldest->first && packet_parse(first, oldest->first, first->length) == 0)
			icmp_report(stack, first, (struct fault){FAULT_REASSEMBLY_TIMEOUT, 0});
		stack->counters[DROP_REASSEMBLY_TIMEOUT]++;
		discard(stack, oldest);
	}
}

void reassembly_flush(struct stack *stack)
{
	while (stack->reassemblies.head)
		discard(stack, g_queue_peek_head(&stack->reassemblies));
}
