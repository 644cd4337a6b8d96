/* A running OSPF network: links are made of the ends that routers claim, where those agree. */
#include <stdio.h>

#include "controlplane/tools/topology/read/formats/formats.h"
#include "controlplane/tools/topology/read/formats/ospf_database.h"

#define ONE_SIDED "links that only one end announces are left out"

struct id_text {
	char text[32];
};

/* One link, or with `segment` one router's place on that. */
struct ospf_link {
	const struct ospf_end *ends[2];
	bool segment;
};

struct network {
	struct import *import;
	VEC(struct ospf_link) links;
};

static struct id_text dotted(const char *prefix, uint32_t id)
{
	struct id_text out;

	snprintf(out.text, sizeof(out.text), "%s%u.%u.%u.%u", prefix, id >> 24, (id >> 16) & 255,
	         (id >> 8) & 255, id & 255);
	return out;
}

static int compare_keys(const uint32_t *a, const uint32_t *b, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (a[i] != b[i])
			return a[i] < b[i] ? -1 : 1;
	return 0;
}

/* Ends sort by medium, then subnet, then router. */
enum {
	SAME_MEDIUM = 4,
	SAME_SUBNET = 5,
	KEY_LENGTH = 8,
};

static int compare_by(const struct ospf_end *a, const struct ospf_end *b, size_t length)
{
	uint32_t keys[2][KEY_LENGTH];

	for (int i = 0; i < 2; i++) {
		const struct ospf_end *end = i ? b : a;
		uint32_t near = end->transit ? end->far : end->router;

		memcpy(keys[i],
		       (uint32_t[KEY_LENGTH]){end->transit, MIN(near, end->far),
		                              MAX(near, end->far), end->area, end->subnet,
		                              end->router, end->cost, end->address},
		       sizeof(keys[i]));
	}
	return compare_keys(keys[0], keys[1], length);
}

static int compare_ends(const void *a, const void *b)
{
	return compare_by(a, b, KEY_LENGTH);
}

static size_t run_length(const struct ospf_end *ends, size_t count, size_t key_length)
{
	size_t length = 1;

	while (length < count && compare_by(ends, &ends[length], key_length) == 0)
		length++;
	return length;
}

/* Ethernet between two routers is a broadcast network to OSPF, unless it was told otherwise. */
static void join_segment(struct network *network, const struct ospf_end *ends, size_t count)
{
	if (count == 1)
		import_tally(network->import, ONE_SIDED, dotted("", ends->router).text);
	else if (count == 2)
		vec_push(&network->links, (struct ospf_link){{&ends[0], &ends[1]}});
	for (size_t i = 0; count > 2 && i < count; i++)
		vec_push(&network->links,
		         (struct ospf_link){{&ends[i], &ends[i]}, .segment = true});
}

/* The ends of one router come before the other's, and each router's by cost. */
static void join_in_order(struct network *network, const struct ospf_end *ends, size_t count)
{
	size_t first = run_length(ends, count, SAME_SUBNET + 1), pairs = MIN(first, count - first);

	if (pairs > 1 && ends[0].cost != ends[first - 1].cost &&
	    ends[first].cost != ends[count - 1].cost)
		import_tally(network->import,
		             "the ends of parallel unnumbered links are paired by cost",
		             dotted("", ends->router).text);
	for (size_t i = 0; i < pairs; i++)
		vec_push(&network->links, (struct ospf_link){{&ends[i], &ends[first + i]}});
	for (size_t i = 2 * pairs; i < count; i++)
		import_tally(network->import, ONE_SIDED,
		             dotted("", ends[first > pairs ? 0 : first].router).text);
}

/* A subnet tells parallel links apart, if both routers announce it. */
static void join_pair(struct network *network, struct ospf_end *ends, size_t count)
{
	for (size_t i = 0, length; i < count; i += length) {
		length = run_length(&ends[i], count - i, SAME_SUBNET);
		if (ends[i].router != ends[i + length - 1].router)
			continue;
		for (size_t k = i; k < i + length; k++)
			ends[k].subnet = 0;
	}
	qsort(ends, count, sizeof(*ends), compare_ends);
	for (size_t i = 0, length; i < count; i += length) {
		length = run_length(&ends[i], count - i, SAME_SUBNET);
		join_in_order(network, &ends[i], length);
	}
}

static int add_node(struct import *import, struct id_text id, bool segment, struct error *err)
{
	struct record record = {0};
	int rc;

	if (g_hash_table_contains(import->node_by_id, id.text))
		return 0;
	record_set_field(&record, FIELD_ID, id.text);
	record_set_field(&record, FIELD_SEGMENT, segment ? "true" : "");
	rc = import_node(import, &record, err);
	record_clear(&record);
	return rc;
}

static int compare_ids(const void *a, const void *b)
{
	return compare_keys(a, b, 1);
}

static int add_routers(const struct network *network, struct error *err)
{
	VEC(uint32_t) ids = {0};
	int rc = 0;

	vec_foreach(link, &network->links)
		for (int side = 0; side < 2; side++)
			vec_push(&ids, link->ends[side]->router);
	vec_sort(&ids, compare_ids);
	vec_foreach(id, &ids)
		rc = rc ?: add_node(network->import, dotted("", *id), false, err);
	vec_free(&ids);
	return rc;
}

static void set_end(struct record *record, const struct ospf_end *end, int side)
{
	AUTO_FREE char *cost = xasprintf("%u", end->cost);
	AUTO_FREE char *index = xasprintf("ifindex-%u", end->address);

	record_set_field(record, FIELD_SOURCE + side, dotted("", end->router).text);
	record_set_field(record, FIELD_SOURCE_PORT + side,
	                 end->address >> 24 ? dotted("", end->address).text : index);
	record_set_field(record, FIELD_COST + side, cost);
}

static int add_link(struct import *import, const struct ospf_link *link, struct error *err)
{
	struct id_text segment = dotted("net-", link->ends[0]->far);
	struct record record = {0};
	int rc = link->segment ? add_node(import, segment, true, err) : 0;

	set_end(&record, link->ends[0], 0);
	if (link->segment)
		record_set_field(&record, FIELD_TARGET, segment.text);
	else
		set_end(&record, link->ends[1], 1);
	rc = rc ?: import_edge(import, &record, err);
	record_clear(&record);
	return rc;
}

int read_ospf(struct import *import, char *text, struct error *err)
{
	struct network network = {import};
	struct ospf_ends ends = {0};
	int rc = ospf_database_read(import, text, &ends, err);

	import->exact = true;
	vec_sort(&ends, compare_ends);
	for (size_t i = 0, length; i < ends.count && rc == 0; i += length) {
		length = run_length(&ends.items[i], ends.count - i, SAME_MEDIUM);
		if (ends.items[i].transit)
			join_segment(&network, &ends.items[i], length);
		else
			join_pair(&network, &ends.items[i], length);
	}
	if (rc == 0 && network.links.count == 0)
		rc = error_set(err, EINVAL,
		               "the OSPF dump has no link that both its ends announce");
	rc = rc ?: add_routers(&network, err);
	vec_foreach(link, &network.links)
		rc = rc ?: add_link(import, link, err);
	vec_free(&network.links);
	vec_free(&ends);
	return rc;
}
