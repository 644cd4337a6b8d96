#include "controlplane/tools/topology/read/formats/ospf_database.h"

#include <arpa/inet.h>
#include <jansson.h>

#include "controlplane/tools/topology/read/read.h"

#define MAX_AGE 3600
#define DEPTH_MAX 8

struct database {
	struct import *import;
	json_t *routers;  /* area, then router id, to LSA */
	json_t *networks; /* "AREA ADDRESS" to LSA */
	json_t *vrfs;     /* a set */
	json_t *borders;  /* of each area border router, the number of its areas that are here */
};

static const char *text_of(const json_t *object, const char *key)
{
	return json_string_value(json_object_get(object, key)) ?: "";
}

static bool parse_address(const char *text, uint32_t *address)
{
	struct in_addr parsed = {0};
	bool valid = inet_pton(AF_INET, text, &parsed) == 1;

	*address = ntohl(parsed.s_addr);
	return valid;
}

static int take_address(const json_t *object, const char *key, uint32_t *address, struct error *err)
{
	if (!parse_address(text_of(object, key), address))
		return error_set(err, EINVAL, "%s: expected an IPv4 address, got '%.32s'", key,
		                 text_of(object, key));
	return 0;
}

static int32_t sequence_of(const json_t *lsa)
{
	return (int32_t)g_ascii_strtoull(text_of(lsa, "lsaSeqNumber"), NULL, 16);
}

static bool is_flushed(const json_t *lsa)
{
	return (json_integer_value(json_object_get(lsa, "lsaAge")) & INT16_MAX) >= MAX_AGE;
}

static void keep_newest(json_t *lsas, const char *key, json_t *lsa)
{
	const json_t *known = json_object_get(lsas, key);

	if (!known || sequence_of(lsa) > sequence_of(known) ||
	    (sequence_of(lsa) == sequence_of(known) && is_flushed(lsa)))
		json_object_set(lsas, key, lsa);
}

/* FRR has misspelt the key for years. */
static json_t *attached_routers(const json_t *lsa)
{
	return json_object_get(lsa, "attachedRouters") ?: json_object_get(lsa, "attchedRouters");
}

/* How LSAs are nested differs between commands and releases, but an area is always a key under
 * "areas". */
/* NOLINTNEXTLINE(misc-no-recursion): bounded by DEPTH_MAX */
static void collect(struct database *database, json_t *value, const char *area, bool lists_areas,
                    int depth)
{
	const char *key;
	json_t *child;
	size_t index;

	if (depth > DEPTH_MAX)
		return;
	if (*text_of(value, "vrfName") && json_object_size(value) > 2)
		json_object_set_new(database->vrfs, text_of(value, "vrfName"), json_true());
	if (json_object_get(value, "routerLinks")) {
		if (!json_object_get(database->routers, area))
			json_object_set_new(database->routers, area, json_object());
		keep_newest(json_object_get(database->routers, area),
		            text_of(value, "advertisingRouter"), value);
	} else if (attached_routers(value)) {
		AUTO_FREE char *name = xasprintf("%s %s", area, text_of(value, "linkStateId"));

		if (!is_flushed(value))
			keep_newest(database->networks, name, value);
	} else {
		json_array_foreach(value, index, child)
			collect(database, child, area, false, depth + 1);
		json_object_foreach(value, key, child)
			collect(database, child, lists_areas ? key : area,
			        strcmp(key, "areas") == 0, depth + 1);
	}
}

static int collect_dumps(struct database *database, const char *text, struct error *err)
{
	const char *start = text;

	while (text[strspn(text, " \t\n")]) {
		json_error_t cause;
		json_auto_t *dump = json_loads(text, JSON_DISABLE_EOF_CHECK, &cause);

		if (!dump) {
			database->import->line = MAX(cause.line, 1);
			for (const char *c = start; c < text; c++)
				database->import->line += *c == '\n';
			return error_set(err, EINVAL, "not valid JSON: %s", cause.text);
		}
		collect(database, dump, "0.0.0.0", false, 0);
		text += cause.position;
	}
	if (json_object_size(database->vrfs) > 1)
		return error_set(err, EINVAL, "the dump has several VRFs; name one in the command");
	if (json_object_size(database->routers) == 0)
		return error_set(
			err, EINVAL,
			"the OSPF dump has no router's links; use 'show ip ospf database router json'");
	return 0;
}

/* The subnets that a router announces, as a set of address and length. */
static GHashTable *subnets_of(json_t *links)
{
	GHashTable *subnets = g_hash_table_new_full(g_int64_hash, g_int64_equal, free, NULL);
	uint32_t address, mask;
	const char *key;
	json_t *link;

	json_object_foreach(links, key, link)
		if (parse_address(text_of(link, "networkAddress"), &address) &&
		    parse_address(text_of(link, "networkMask"), &mask))
			g_hash_table_add(subnets,
			                 xmemdup(&(uint64_t){(uint64_t)~mask << 32 | address},
			                         sizeof(uint64_t)));
	return subnets;
}

static void find_subnet(GHashTable *subnets, struct ospf_end *end)
{
	for (uint32_t length = 31; length >= 8 && !end->subnet; length--) {
		uint32_t hosts = UINT32_MAX >> length;

		if (g_hash_table_contains(
			    subnets, &(uint64_t){(uint64_t)hosts << 32 | (end->address & ~hosts)}))
			end->subnet = end->address & ~hosts;
	}
}

/* A router that has died goes on claiming its place on a segment, until its LSA is too old. */
static bool is_attached(const struct database *database, const char *area, const char *router,
                        const json_t *link)
{
	AUTO_FREE char *name = xasprintf("%s %s", area, text_of(link, "designatedRouterAddress"));

	return json_object_size(database->networks) == 0 ||
	       json_object_get(attached_routers(json_object_get(database->networks, name)), router);
}

static int take_links(struct database *database, const char *area, const json_t *lsa,
                      struct ospf_ends *ends, struct error *err)
{
	const char *router = text_of(lsa, "advertisingRouter"), *key;
	json_t *links = json_object_get(lsa, "routerLinks"), *link;
	g_autoptr(GHashTable) subnets = subnets_of(links);

	json_object_foreach(links, key, link) {
		const char *type = text_of(link, "linkType");
		json_int_t cost = json_integer_value(json_object_get(link, "tos0Metric"));
		struct ospf_end end = {.transit = strcasestr(type, "transit"),
		                       .cost = CLAMP(cost, 1, UINT16_MAX)};
		int rc;

		if (strcasestr(type, "virtual"))
			import_tally(database->import, "ends of virtual links are left out",
			             router);
		if (strcasestr(type, "virtual") || json_object_get(link, "networkMask"))
			continue;
		if (!end.transit && !strcasestr(type, "point-to-point"))
			return error_set(err, EINVAL, "router %.32s: unknown linkType '%.32s'",
			                 router, type);
		if (!json_is_integer(json_object_get(link, "tos0Metric")))
			return error_set(err, EINVAL, "router %.32s: a link has no tos0Metric",
			                 router);
		end.area = g_str_hash(area);
		rc = read_check_link(ends->count / 2, err) ?: take_address(lsa, "advertisingRouter", &end.router, err)
			?: take_address(link, end.transit ? "designatedRouterAddress" : "neighborRouterId", &end.far, err)
			?: take_address(link, "routerInterfaceAddress", &end.address, err);
		if (rc < 0)
			return error_wrap(err, rc, "router %.32s", router);
		if (!end.transit)
			find_subnet(subnets, &end);
		if (end.transit && !is_attached(database, area, router, link))
			import_tally(database->import,
			             "routers that a segment no longer lists are left off it",
			             router);
		else
			vec_push(ends, end);
	}
	return 0;
}

static int take_area(struct database *database, const char *area, json_t *lsas,
                     struct ospf_ends *ends, struct error *err)
{
	const char *router;
	json_t *lsa;
	int rc = 0;

	json_object_foreach(lsas, router, lsa) {
		json_int_t areas = json_integer_value(json_object_get(database->borders, router));
		size_t before = ends->count;

		if (!is_flushed(lsa))
			rc = rc ?: take_links(database, area, lsa, ends, err);
		if (ends->count == before)
			import_tally(
				database->import,
				"router LSAs that are flushed or have no neighbour are left out",
				router);
		else if (json_is_true(json_object_get(lsa, "abr")))
			json_object_set_new(database->borders, router, json_integer(areas + 1));
	}
	return rc;
}

static void note_gaps(const struct database *database, const struct ospf_ends *ends)
{
	bool has_transit = false;
	const char *router;
	json_t *areas;

	vec_foreach(end, ends)
		has_transit |= end->transit;
	if (has_transit && json_object_size(database->networks) == 0)
		import_note(database->import,
		            "a router that failed within the hour may still be on its segments; "
		            "append 'show ip ospf database network json' to rule that out");
	if (json_object_size(database->routers) > 1)
		import_note(database->import,
		            "%zu OSPF areas are read as one, so paths may differ from OSPF's",
		            json_object_size(database->routers));
	json_object_foreach(database->borders, router, areas)
		if (json_integer_value(areas) == 1)
			import_tally(
				database->import,
				"border routers have areas that are missing here; append their dumps",
				router);
}

int ospf_database_read(struct import *import, const char *text, struct ospf_ends *ends,
                       struct error *err)
{
	json_auto_t *routers = json_object();
	json_auto_t *networks = json_object();
	json_auto_t *vrfs = json_object();
	json_auto_t *borders = json_object();
	struct database database = {import, routers, networks, vrfs, borders};
	int rc = collect_dumps(&database, text, err);
	const char *area;
	json_t *lsas;

	json_object_foreach(routers, area, lsas)
		rc = rc ?: take_area(&database, area, lsas, ends, err);
	note_gaps(&database, ends);
	return rc;
}
