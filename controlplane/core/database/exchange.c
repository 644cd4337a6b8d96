#include "controlplane/core/database/exchange.h"

#include "controlplane/core/database/announce.h"

#define ENTRY_SIZE_MAX (6 + VERSION_SIZE_MAX)

struct entry {
	uint32_t origin;
	uint8_t kind;
	uint8_t ttl;
	struct version version; /* that the sender has */
};

void exchange_send(struct router *router, struct neighbor *neighbor, const struct record *record,
                   uint8_t ttl)
{
	struct writer out = session_message(router, neighbor, MESSAGE_UPDATE, 1 + record->length);

	write_u8(&out, ttl);
	write_bytes(&out, record->bytes, record->length);
	neighbor->updates_sent++;
}

static void send_entry(struct router *router, struct neighbor *neighbor, enum message_type type,
                       struct entry entry)
{
	uint8_t buffer[ENTRY_SIZE_MAX];
	struct writer out = writer_over(buffer, sizeof(buffer));

	write_u32(&out, entry.origin);
	write_u8(&out, entry.kind);
	write_u8(&out, entry.ttl);
	version_write(&out, entry.version);
	session_entry(router, neighbor, type, &out);
}

/* Skips entries for kinds of record that this version does not know. */
static bool read_entry(struct reader *in, struct entry *entry)
{
	while (in->left) {
		entry->origin = read_u32(in);
		entry->kind = read_u8(in);
		entry->ttl = read_u8(in);
		entry->version = version_read(in);
		if (!in->failed && entry->kind < RECORD_KIND_COUNT)
			return true;
	}
	return false;
}

void exchange_offer(struct router *router, struct neighbor *neighbor, const struct record *record,
                    uint8_t ttl)
{
	send_entry(router, neighbor, MESSAGE_OFFER,
	           (struct entry){record->origin, record->kind, ttl, record->version});
}

void exchange_request(struct router *router, struct neighbor *neighbor, uint32_t origin,
                      enum record_kind kind, uint8_t ttl)
{
	struct version ours = record_version(database_record(router->database, origin, kind));

	send_entry(router, neighbor, MESSAGE_REQUEST, (struct entry){origin, kind, ttl, ours});
}

int exchange_receive_offers(struct router *router, struct neighbor *neighbor, struct reader in)
{
	struct entry entry;

	while (read_entry(&in, &entry)) {
		const struct record *ours =
			database_record(router->database, entry.origin, entry.kind);

		if (version_compare(entry.version, record_version(ours)) > 0)
			exchange_request(router, neighbor, entry.origin, entry.kind, entry.ttl);
	}
	return in.failed ? -EBADMSG : 0;
}

int exchange_receive_requests(struct router *router, struct neighbor *neighbor, struct reader in)
{
	struct entry entry;

	while (read_entry(&in, &entry)) {
		const struct record *ours =
			database_record(router->database, entry.origin, entry.kind);

		if (ours && version_compare(ours->version, entry.version) > 0)
			exchange_send(router, neighbor, ours, entry.ttl);
	}
	return in.failed ? -EBADMSG : 0;
}

/*
 * A router that starts without prefixes sends no record of them, so nothing displaces one of its
 * earlier run. That is passed back towards it, to be overtaken.
 */
static void return_disowned_prefixes(struct router *router, struct neighbor *from,
                                     const struct record *record)
{
	const struct record *prefixes =
		database_record(router->database, record->origin, RECORD_PREFIXES);

	if (prefixes && record->kind == RECORD_LINKS && !record->has_prefixes)
		exchange_offer(router, from, prefixes, TTL_FLOOD);
}

static int accept_record(struct router *router, struct neighbor *neighbor, struct reader in,
                         uint8_t ttl)
{
	struct record *record = record_parse(in);

	if (!record)
		return -EBADMSG;
	if (record->origin == router->id && router->phase != PHASE_RESTARTING) {
		announce_overtake(router, record);
		record_release(record);
		return 0;
	}

	struct origin *origin = database_install(router, record);

	if (!origin)
		return 0;
	router->database_events->received(router, &(struct update){origin, record, neighbor, ttl});
	return_disowned_prefixes(router, neighbor, record);
	return 0;
}

int exchange_receive_update(struct router *router, struct neighbor *neighbor, struct reader in)
{
	uint8_t ttl = read_u8(&in);
	struct record_header header;
	struct version version;

	if (record_peek(in, &header, &version) < 0)
		return -EBADMSG;
	if (header.kind >= RECORD_KIND_COUNT)
		return 0;
	router->counters.updates_received++;

	struct origin *origin = database_find(router->database, header.origin);
	const struct record *ours = origin ? origin->records[header.kind] : NULL;
	int order = version_compare(version, record_version(ours));

	if (!ours || order > 0)
		return accept_record(router, neighbor, in, ttl);
	router->counters.duplicates++;
	/* The sender may have restarted, or have dropped the newer record and found an old one. */
	if (order < 0)
		exchange_offer(router, neighbor, ours, TTL_FLOOD);
	else
		router->database_events->repeated(router,
		                                  &(struct update){origin, ours, neighbor, ttl});
	return 0;
}
