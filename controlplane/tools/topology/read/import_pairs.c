/* Finds the edges that are one link, seen from its two ends or listed twice. */
#include "controlplane/tools/topology/read/import.h"

/* What two opposite edges must share. The ports are those of the lower and the higher node. */
enum evidence {
	LOW_PORT = 1,
	HIGH_PORT = 2,
	CIRCUIT = 4,
};

struct pairing {
	struct import *import;
	struct import_edge **partners; /* of each edge; the earlier of the two stays */
	bool *dropped;
};

static bool has_ports(const struct import_edge *edge)
{
	return edge->directions[0].port && edge->directions[1].port;
}

/* Whether the edge says which cable it is, and so cannot be the way back of any other. */
static bool is_identified(const struct import_edge *edge)
{
	return has_ports(edge) || edge->circuit;
}

/* A neighbour reports GigabitEthernet0/1 as Gi0/1 or as "Gig 0/1". */
static void add_port_key(GString *key, const char *port)
{
	size_t letters = strspn(port, G_CSET_a_2_z G_CSET_A_2_Z);
	bool shortens = g_ascii_isdigit(port[letters + (port[letters] == ' ')]);

	g_string_append_c(key, '\n');
	for (size_t i = 0; port[i]; i++)
		if (port[i] != ' ' && (!shortens || i < 2 || i >= letters))
			g_string_append_c(key, g_ascii_tolower(port[i]));
}

/* The same for an edge and its opposite, to g_free(); NULL if the edge lacks that evidence. */
static char *pair_key(const struct import_edge *edge, unsigned evidence)
{
	int low = edge->nodes[0] > edge->nodes[1];
	const char *low_port = edge->directions[low].port, *high_port = edge->directions[!low].port;
	GString *key;

	if (((evidence & LOW_PORT) && !low_port) || ((evidence & HIGH_PORT) && !high_port) ||
	    ((evidence & CIRCUIT) && (!edge->circuit || has_ports(edge))))
		return NULL;
	key = g_string_new("");
	g_string_printf(key, "%u %u %s", edge->nodes[low], edge->nodes[!low],
	                evidence & CIRCUIT ? edge->circuit : "");
	if (evidence & LOW_PORT)
		add_port_key(key, low_port);
	if (evidence & HIGH_PORT)
		add_port_key(key, high_port);
	return g_string_free(key, false);
}

static bool is_single(const struct pairing *pairing, size_t edge)
{
	return !pairing->partners[edge] && !pairing->dropped[edge];
}

typedef bool edge_filter(const struct import *import, const struct import_edge *edge);

/* Pairs each single edge with the earliest single one that runs the other way. Returns how many. */
static size_t pair_up(struct pairing *pairing, unsigned evidence, edge_filter *takes_part)
{
	g_autoptr(GHashTable) waiting = g_hash_table_new_full(g_str_hash, g_str_equal, g_free,
	                                                      (GDestroyNotify)g_queue_free);
	struct import_edge *edges = pairing->import->edges.items;
	size_t pairs = 0;

	for (size_t i = 0; i < pairing->import->edges.count; i++) {
		bool open = is_single(pairing, i) &&
		            (!takes_part || takes_part(pairing->import, &edges[i]));
		g_autofree char *key = open ? pair_key(&edges[i], evidence) : NULL;
		GQueue *queue = key ? g_hash_table_lookup(waiting, key) : NULL;
		struct import_edge *first = queue ? g_queue_peek_head(queue) : NULL;

		if (first && first->nodes[0] == edges[i].nodes[1]) {
			pairing->partners[i] = g_queue_pop_head(queue);
			pairing->partners[first - edges] = &edges[i];
			pairs++;
		} else if (key) {
			if (!queue)
				g_hash_table_insert(waiting, g_steal_pointer(&key),
				                    queue = g_queue_new());
			g_queue_push_tail(queue, &edges[i]);
		}
	}
	return pairs;
}

/* How many pairs pair_up() would make without evidence. */
static size_t count_opposites(const struct pairing *pairing, edge_filter *takes_part)
{
	struct pairing trial = *pairing;
	size_t count = pairing->import->edges.count;
	AUTO_FREE struct import_edge **partners =
		xmemdup(pairing->partners, count * sizeof(*partners));

	trial.partners = partners;
	return pair_up(&trial, 0, takes_part);
}

static size_t count_singles(const struct pairing *pairing, edge_filter *takes_part)
{
	size_t count = 0;

	for (size_t i = 0; i < pairing->import->edges.count; i++)
		count += is_single(pairing, i) &&
		         takes_part(pairing->import, &pairing->import->edges.items[i]);
	return count;
}

/* A row that knows only its own port is what one end sees. */
static bool runs_one_way(UNUSED const struct import *import, const struct import_edge *edge)
{
	return (edge->directed || edge->directions[0].port) && !is_identified(edge);
}

static bool may_run_one_way(const struct import *import, const struct import_edge *edge)
{
	return import->guess_directed && !is_identified(edge) && !runs_one_way(import, edge);
}

static bool is_doubtful(const struct import *import, const struct import_edge *edge)
{
	return import->guess_directed || edge->directed;
}

static void pair_without_evidence(struct pairing *pairing)
{
	struct import *import = pairing->import;
	size_t count = count_singles(pairing, may_run_one_way);

	if (count > 0 && count == count_singles(pairing, is_doubtful) &&
	    2 * count_opposites(pairing, may_run_one_way) == count) {
		pair_up(pairing, 0, may_run_one_way);
		import_note(import,
		            "every pair is listed both ways, so each row is read as one direction; "
		            "--pairs parallel makes each a link");
	}
	pair_up(pairing, 0, runs_one_way);
	count = count_singles(pairing, runs_one_way);
	if (count > 0)
		import_note(
			import,
			"links that are listed one way only get the same values both ways (%zu)",
			count);
	count = count_opposites(pairing, is_doubtful);
	if (count > 0)
		import_note(import,
		            "pairs that are listed both ways are read as parallel links (%zu); "
		            "--pairs directions makes each pair one link",
		            count);
}

static void drop_repeated_cables(struct pairing *pairing)
{
	g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	struct import *import = pairing->import;

	vec_foreach(edge, &import->edges) {
		const struct import_direction *ways = edge->directions;

		if (!has_ports(edge) ||
		    g_hash_table_add(seen, g_strdup_printf("%u %u %s\n%s\n%s", edge->nodes[0],
		                                           edge->nodes[1], ways[0].port,
		                                           ways[1].port, edge->circuit ?: "")))
			continue;
		pairing->dropped[edge - import->edges.items] = true;
		import_tally(import, "cables that are listed again are read once", edge->ids[0]);
	}
}

static void merge(struct import_edge *edge, const struct import_edge *back)
{
	struct import_direction *ways = edge->directions;
	const char *port = ways[1].port;

	ways[1] = back->directions[0];
	ways[1].port = ways[1].port ?: port;
	ways[0].port = ways[0].port ?: back->directions[1].port;
	for (int i = 0; i < 2 && is_identified(edge); i++)
		if (ways[i].bandwidth.number == 0)
			ways[i].bandwidth = ways[!i].bandwidth;
	edge->delay_us = MAX(edge->delay_us, back->delay_us);
	edge->mtu = edge->mtu && back->mtu ? MIN(edge->mtu, back->mtu) : edge->mtu | back->mtu;
	edge->risks[1] = back->risks[0];
}

static void merge_partners(const struct pairing *pairing)
{
	struct import_edge *edges = pairing->import->edges.items;
	size_t kept = 0;

	for (size_t i = 0; i < pairing->import->edges.count; i++) {
		const struct import_edge *partner = pairing->partners[i];

		if (pairing->dropped[i] || (partner && partner < &edges[i]))
			continue;
		if (partner)
			merge(&edges[i], partner);
		edges[kept++] = edges[i];
	}
	pairing->import->edges.count = kept;
}

static void tally_shared_ports(struct import *import)
{
	g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

	vec_foreach(edge, &import->edges) {
		for (int i = 0; i < 2; i++) {
			const char *port = edge->directions[i].port;
			g_autofree char *name =
				port ? g_strdup_printf("%s:%s", edge->ids[i], port) : NULL;

			if (name && !g_hash_table_add(seen, g_strdup(name)))
				import_tally(
					import,
					"links that share a port with another each get their full capacity",
					name);
		}
	}
}

void import_pair_edges(struct import *import)
{
	static const unsigned evidence[] = {LOW_PORT | HIGH_PORT, CIRCUIT, LOW_PORT, HIGH_PORT};
	AUTO_FREE struct import_edge **partners = xcalloc(import->edges.count, sizeof(*partners));
	AUTO_FREE bool *dropped = xcalloc(import->edges.count, sizeof(*dropped));
	struct pairing pairing = {import, partners, dropped};
	enum read_pairs wish = import->options->pairs;
	size_t cables = 0;

	if (wish == PAIRS_PARALLEL || (import->exact && wish == PAIRS_AUTO))
		return;
	drop_repeated_cables(&pairing);
	for (size_t i = 0; i < ARRAY_SIZE(evidence); i++)
		cables += pair_up(&pairing, evidence[i], NULL);
	if (cables > 0 && !import->directed)
		import_note(import, "cables that are listed from both ends are read once (%zu)",
		            cables);
	if (wish == PAIRS_DIRECTIONS)
		pair_up(&pairing, 0, NULL);
	else
		pair_without_evidence(&pairing);
	merge_partners(&pairing);
	tally_shared_ports(import);
}
