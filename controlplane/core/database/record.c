#include "controlplane/core/database/record.h"

#include <glib.h>

#include "common/alloc.h"
#include "common/hash.h"
#include "common/units.h"
#include "controlplane/core/wire/load.h"
#include "controlplane/core/wire/way_out.h"

#define LINK_SIZE_MAX (TLV_HEADER_SIZE + 9 + 3 * VARINT_SIZE_MAX)
#define TRAITS_SIZE_MAX                                                                            \
	(5 * TLV_HEADER_SIZE + ROUTER_NAME_MAX + 2 * VARINT_SIZE_MAX + CHOICE_SIZE_MAX +           \
	 HOLD_SIZE_MAX)
#define LINK_DRAINED 4 /* beside the bits of enum link_use */

enum record_tlv {
	TLV_NAME = 1,
	TLV_LINK = 2,
	TLV_HAS_PREFIXES = 3,
	TLV_PREFIXES = 4,
	TLV_FEATURES = 5,
	TLV_EXIT = 6,
	TLV_EXIT_NUMBERS = 7,
	TLV_LOADS = 8,
	TLV_ALGORITHM = 9,
	TLV_HOLD = 10,
};

int record_peek(struct reader in, struct record_header *header, struct version *version)
{
	version->hash = (uint32_t)hash_bytes(in.next, in.left, 0);
	header->origin = read_u32(&in);
	header->kind = read_u8(&in);
	header->sequence = version->sequence = read_u64(&in);
	if (in.failed || !header->origin || !header->sequence || header->sequence > SEQUENCE_MAX)
		return -EBADMSG;
	return 0;
}

/*
 * A record is parsed twice: once with no arrays, to check it and count, and once to fill the one
 * allocation that the counts call for.
 */

static bool parse_link(struct reader *in, struct record *record)
{
	struct record_link link = {.neighbor = read_u32(in)};

	link.interface = read_u16(in);
	link.remote_interface = read_u16(in);

	uint8_t flags = read_u8(in);

	link.use = flags & LINK_USE_BOTH;
	link.drained = flags & LINK_DRAINED;
	link.bandwidth = read_varint(in);
	link.cost = (uint32_t)read_varint(in);
	link.broadcast_cost = (uint32_t)read_varint(in);
	if (in->failed || !link.neighbor || link.neighbor == record->origin ||
	    link.bandwidth > BANDWIDTH_MAX || ((link.use & LINK_USE_DATA) && !link.bandwidth) ||
	    !(link.use & LINK_USE_CONTROL) != !link.broadcast_cost)
		return false;
	if (record->links)
		record->links[record->link_count] = link;
	return ++record->link_count <= ROUTER_NEIGHBORS_MAX;
}

static bool parse_prefix(struct reader *in, struct record *record)
{
	struct ip_prefix prefix = {.addr.family = read_u8(in)};
	unsigned size = ip_family_size(prefix.addr.family);

	prefix.length = read_u8(in);
	if (!size || prefix.length > 8 * size)
		return false;
	read_bytes(in, prefix.addr.bytes, howmany(prefix.length, 8));
	if (record->prefixes)
		record->prefixes[record->prefix_count] = ip_prefix_network(&prefix);
	return !in->failed && ++record->prefix_count <= ROUTER_PREFIXES_MAX;
}

static bool parse_way(struct reader *in, struct record *record)
{
	struct way_out way;

	if (!way_out_read(in, &way))
		return false;
	if (record->ways)
		record->ways[record->way_count] = way;
	return ++record->way_count <= ROUTER_WAYS_MAX;
}

static bool parse_way_number(struct reader *in, struct record *record)
{
	uint64_t number = read_varint(in);

	if (record->way_of)
		record->way_of[record->way_of_count] = number;
	return !in->failed && number < record->way_count &&
	       ++record->way_of_count <= ROUTER_PREFIXES_MAX;
}

/* Names are shown to people, so what is not plain text is replaced. */
static void parse_name(const struct reader *in, char *name)
{
	size_t length = MIN(in->left, ROUTER_NAME_MAX);
	bool is_utf8 = g_utf8_validate_len((const char *)in->next, length, NULL);

	for (size_t i = 0; i < length; i++) {
		uint8_t byte = in->next[i];

		name[i] = byte < ' ' || byte == 0x7f || (byte > 0x7f && !is_utf8) ? '?' : byte;
	}
	name[length] = '\0';
}

static bool parse_ballot_tlv(struct tlv *tlv, struct ballot *ballot)
{
	if (tlv->type == TLV_HOLD) {
		ballot->hold = hold_read(&tlv->value);
	} else {
		ballot->asked = choice_read(&tlv->value);
		ballot->repertoire = (uint32_t)read_varint(&tlv->value);
	}
	return !tlv->value.failed;
}

static bool parse_links_tlv(struct tlv *tlv, struct record *record, char *name)
{
	if (tlv->type == TLV_LINK)
		return parse_link(&tlv->value, record);
	if (tlv->type == TLV_ALGORITHM || tlv->type == TLV_HOLD)
		return parse_ballot_tlv(tlv, &record->ballot);
	if (tlv->type == TLV_NAME)
		parse_name(&tlv->value, name);
	else if (tlv->type == TLV_HAS_PREFIXES)
		record->has_prefixes = true;
	else if (tlv->type == TLV_FEATURES)
		record->features = (uint32_t)read_varint(&tlv->value);
	return true;
}

static bool parse_prefixes_tlv(struct tlv *tlv, struct record *record)
{
	bool valid = tlv->type != TLV_EXIT || parse_way(&tlv->value, record);

	while (valid && tlv->type == TLV_PREFIXES && tlv->value.left)
		valid = parse_prefix(&tlv->value, record);
	while (valid && tlv->type == TLV_EXIT_NUMBERS && tlv->value.left)
		valid = parse_way_number(&tlv->value, record);
	return valid;
}

static bool parse_load_tlv(struct tlv *tlv, struct record *record)
{
	struct link_load load;

	while (tlv->type == TLV_LOADS && tlv->value.left) {
		if (!link_load_read(&tlv->value, &load) ||
		    record->load_count == 2 * ROUTER_INTERFACES_MAX)
			return false;
		if (record->loads)
			record->loads[record->load_count] = load;
		record->load_count++;
	}
	return true;
}

static bool parse_tlvs(struct reader in, struct record *record, char *name)
{
	bool valid = true;
	struct tlv tlv;

	read_span(&in, RECORD_HEADER_SIZE);
	while (valid && tlv_next(&in, &tlv))
		valid = record->kind == RECORD_LINKS      ? parse_links_tlv(&tlv, record, name)
		        : record->kind == RECORD_PREFIXES ? parse_prefixes_tlv(&tlv, record)
		                                          : parse_load_tlv(&tlv, record);
	return valid && !in.failed &&
	       (!record->way_count || record->way_of_count == record->prefix_count);
}

static bool is_in_order(const struct record *record)
{
	for (size_t i = 1; i < record->link_count; i++)
		if (record_link_compare(&record->links[i - 1], &record->links[i]) >= 0)
			return false;
	for (size_t i = 1; i < record->prefix_count; i++)
		if (ip_prefix_compare(&record->prefixes[i - 1], &record->prefixes[i]) >= 0)
			return false;
	for (size_t i = 1; i < record->load_count; i++)
		if (link_load_compare(&record->loads[i - 1], &record->loads[i]) >= 0)
			return false;
	return true;
}

/* A record like `counted`, with room for its lists and none of them filled. */
static struct record *allocate(const struct record *counted, const char *name, struct reader in)
{
	size_t size = sizeof(*counted) + counted->link_count * sizeof(*counted->links) +
	              counted->way_count * sizeof(*counted->ways) +
	              counted->load_count * sizeof(*counted->loads) +
	              counted->way_of_count * sizeof(*counted->way_of) +
	              counted->prefix_count * sizeof(*counted->prefixes) + strlen(name) + 1 +
	              in.left;
	struct record *record = xcalloc(1, size);

	*record = *counted;
	record->size = size;
	record->references = 1;
	record->links = (struct record_link *)(record + 1);
	record->ways = (struct way_out *)(record->links + counted->link_count);
	record->loads = (struct link_load *)(record->ways + counted->way_count);
	record->way_of = (uint16_t *)(record->loads + counted->load_count);
	record->prefixes = (struct ip_prefix *)(record->way_of + counted->way_of_count);
	record->name = memcpy(record->prefixes + counted->prefix_count, name, strlen(name) + 1);
	record->bytes = (uint8_t *)record->name + strlen(name) + 1;
	record->length = in.left;
	read_bytes(&in, record->bytes, record->length);
	record->link_count = record->prefix_count = record->way_count = record->way_of_count = 0;
	record->load_count = 0;
	return record;
}

struct record *record_parse(struct reader in)
{
	char name[ROUTER_NAME_MAX + 1] = "";
	struct record_header header;
	struct record counted = {0};

	if (record_peek(in, &header, &counted.version) < 0)
		return NULL;
	counted.origin = header.origin;
	counted.kind = header.kind;
	if (header.kind >= RECORD_KIND_COUNT || !parse_tlvs(in, &counted, name))
		return NULL;

	struct record *record = allocate(&counted, name, in);

	parse_tlvs(in, record, name);
	if (is_in_order(record))
		return record;
	free(record);
	return NULL;
}

static struct writer begin_record(const struct record_header *header, size_t room)
{
	struct writer out =
		writer_over(xcalloc(1, RECORD_HEADER_SIZE + room), RECORD_HEADER_SIZE + room);

	write_u32(&out, header->origin);
	write_u8(&out, header->kind);
	write_u64(&out, header->sequence);
	return out;
}

/* Our own records take the same way into memory as everyone else's. */
static struct record *finish_record(struct writer *out)
{
	struct record *record = record_parse(reader_over(out->data, out->length));

	g_assert(record && !out->failed);
	free(out->data);
	return record;
}

static void write_link(struct writer *out, const struct record_link *link)
{
	size_t start = tlv_begin(out, TLV_LINK);

	write_u32(out, link->neighbor);
	write_u16(out, link->interface);
	write_u16(out, link->remote_interface);
	write_u8(out, link->use | (link->drained ? LINK_DRAINED : 0));
	write_varint(out, link->bandwidth);
	write_varint(out, link->cost);
	write_varint(out, link->broadcast_cost);
	tlv_end(out, start);
}

static void write_ballot(struct writer *out, const struct ballot *ballot)
{
	size_t start = tlv_begin(out, TLV_ALGORITHM);

	choice_write(out, ballot->asked);
	write_varint(out, ballot->repertoire);
	tlv_end(out, start);
	if (ballot->hold.reason) {
		start = tlv_begin(out, TLV_HOLD);
		hold_write(out, &ballot->hold);
		tlv_end(out, start);
	}
}

struct record *record_of_links(const struct record_header *header,
                               const struct record_traits *traits, const struct record_link *links,
                               size_t count)
{
	size_t name_length = strlen(traits->name);
	struct writer out = begin_record(header, TRAITS_SIZE_MAX + count * LINK_SIZE_MAX);

	if (name_length)
		tlv_write(&out, TLV_NAME, traits->name, name_length);
	if (traits->has_prefixes)
		tlv_write(&out, TLV_HAS_PREFIXES, NULL, 0);
	if (traits->features) {
		size_t start = tlv_begin(&out, TLV_FEATURES);

		write_varint(&out, traits->features);
		tlv_end(&out, start);
	}
	if (traits->ballot.asked.algorithm)
		write_ballot(&out, &traits->ballot);
	for (size_t i = 0; i < count; i++)
		write_link(&out, &links[i]);
	return finish_record(&out);
}

static void write_ways(struct writer *out, const struct offer_list *offers, bool drained)
{
	size_t start;

	vec_foreach(offered, &offers->ways) {
		struct way_out way = *offered;

		way.drained |= drained;
		start = tlv_begin(out, TLV_EXIT);
		way_out_write(out, &way);
		tlv_end(out, start);
	}
	start = tlv_begin(out, TLV_EXIT_NUMBERS);
	vec_foreach(number, &offers->way_of)
		write_varint(out, *number);
	tlv_end(out, start);
}

struct record *record_of_prefixes(const struct record_header *header,
                                  const struct offer_list *offers, bool drained)
{
	size_t ways_size = (offers->ways.count + 1) * (TLV_HEADER_SIZE + WAY_OUT_SIZE_MAX);
	struct writer out = begin_record(
		header, ways_size + offers->prefixes.count * (sizeof(struct ip_prefix) + 3));
	size_t start = tlv_begin(&out, TLV_PREFIXES);

	vec_foreach(prefix, &offers->prefixes) {
		write_u8(&out, prefix->addr.family);
		write_u8(&out, prefix->length);
		write_bytes(&out, prefix->addr.bytes, howmany(prefix->length, 8));
	}
	tlv_end(&out, start);
	if (offers->ways.count)
		write_ways(&out, offers, drained);
	return finish_record(&out);
}

struct record *record_of_load(const struct record_header *header, const struct link_loads *loads)
{
	struct writer out = begin_record(header, TLV_HEADER_SIZE + loads->count * LINK_LOAD_SIZE);
	size_t start = tlv_begin(&out, TLV_LOADS);

	vec_foreach(load, loads)
		link_load_write(&out, load);
	tlv_end(&out, start);
	return finish_record(&out);
}

struct record *record_hold(struct record *record)
{
	if (record)
		record->references++;
	return record;
}

void record_release(struct record *record)
{
	if (record && !--record->references)
		free(record);
}
