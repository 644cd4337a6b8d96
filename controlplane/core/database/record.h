/*
 * A record is all that one router says about its links, its prefixes, or its links' load. They are
 * apart so that a link failure does not send a long list of prefixes again, and a change of load
 * touches no graph. A record is replaced whole, never changes, and is relayed byte for byte, TLVs
 * of unknown types included.
 */
#pragma once

#include "controlplane/core/database/offers.h"
#include "controlplane/core/view.h"
#include "controlplane/core/wire/choice.h"

enum record_kind {
	RECORD_LINKS,
	RECORD_PREFIXES,
	RECORD_LOAD,
	RECORD_KIND_COUNT,
	/* Those before it must be the same everywhere in the end. Load is repeated instead. */
	RECORD_LASTING_KINDS = RECORD_LOAD,
};

struct link_loads VEC_OF(struct link_load);

/*
 * A router that has lost its state may use a sequence number again. The hash then breaks the tie,
 * so that all routers agree on which record is newer. Sequence 0 stands for no record.
 */
struct version {
	uint64_t sequence;
	uint32_t hash;
};

#define RECORD_HEADER_SIZE 13
#define VERSION_SIZE_MAX (VARINT_SIZE_MAX + 4)
#define SEQUENCE_MAX (UINT64_MAX >> 1)

struct record_header {
	uint32_t origin;
	uint8_t kind;
	uint64_t sequence;
};

/* What a record of links says about the algorithm; see agreement.h. All zero if nothing. */
struct ballot {
	struct algorithm_choice asked;
	uint32_t repertoire; /* as choice_repertoire() */
	struct algorithm_hold hold;
};

struct record {
	struct version version;
	uint32_t origin;
	uint32_t references;
	uint32_t size; /* in memory */
	uint8_t kind;
	bool has_prefixes; /* in a record of links: the origin has one of prefixes too */
	uint32_t features; /* in a record of links */
	struct ballot ballot;
	uint32_t link_count;
	uint32_t prefix_count;
	uint32_t way_count; /* 0 if all its exits are plain */
	uint32_t way_of_count;
	uint32_t load_count;
	uint32_t length;
	struct record_link *links;  /* by interface, then neighbour */
	struct ip_prefix *prefixes; /* in rising order */
	struct way_out *ways;
	struct link_load *loads; /* by interface, then direction */
	uint16_t *way_of;        /* for each prefix, an index into `ways` */
	char *name;
	uint8_t *bytes;
};

/* Reads just enough of a record to tell whether it is new. */
int record_peek(struct reader in, struct record_header *header, struct version *version);

/* NULL if the record is malformed or past a limit. */
struct record *record_parse(struct reader in);

/* What a record of links says of the router itself. */
struct record_traits {
	const char *name;
	uint32_t features;
	bool has_prefixes;
	struct ballot ballot;
};

/* The links must be in the order above, without repeats. */
struct record *record_of_links(const struct record_header *header,
                               const struct record_traits *traits, const struct record_link *links,
                               size_t count);
/* With `drained`, every exit is. */
struct record *record_of_prefixes(const struct record_header *header,
                                  const struct offer_list *offers, bool drained);

/* The loads must be in the order above, without repeats. */
struct record *record_of_load(const struct record_header *header, const struct link_loads *loads);

/* Both accept NULL. */
struct record *record_hold(struct record *record);
void record_release(struct record *record);

/* Whether they differ in no more than their sequence numbers. */
bool record_same_content(const struct record *a, const struct record *b);

/* Whether two records differ in no more than bandwidths, costs and utilisations. */
bool record_same_shape(const struct record *a, const struct record *b);

/* Whether a record of links has no use for updates of a link that `old` had. */
bool record_loses_way(const struct record *old, const struct record *record);

/* Orders two `struct record_link`; suits qsort(). */
int record_link_compare(const void *a, const void *b);

/* The same for two `struct link_load`. */
int link_load_compare(const void *a, const void *b);

/* NULL if there is no such entry, or no record. */
const struct link_load *record_find_load(const struct record *record, uint16_t interface,
                                         bool inbound);

/* The other direction of a link of `origin`, if `record`, its neighbour's, has one. */
const struct record_link *record_find_reverse(const struct record *record, uint32_t origin,
                                              const struct record_link *link);

static inline struct version record_version(const struct record *record)
{
	return record ? record->version : (struct version){0};
}

static inline int version_compare(struct version a, struct version b)
{
	return a.sequence != b.sequence ? COMPARE(a.sequence, b.sequence) : COMPARE(a.hash, b.hash);
}

static inline void version_write(struct writer *out, struct version version)
{
	write_varint(out, version.sequence);
	if (version.sequence)
		write_u32(out, version.hash);
}

static inline struct version version_read(struct reader *in)
{
	uint64_t sequence = read_varint(in);

	return (struct version){sequence, sequence ? read_u32(in) : 0};
}

size_t record_count_links_to(const struct record *record, uint32_t id);
