/* Reads the routes file, as written by hand, saved by a spreadsheet or printed by `ip route`. */
#include "common/config/numbering.h"
#include "common/hash.h"
#include "common/units.h"
#include "controlplane/daemon/rib/routes_file.h"
#include "controlplane/daemon/rib/routes_way.h"
#include "controlplane/daemon/rib/routes_words.h"

#define FORM "'PREFIX via ADDRESS'"

struct parser {
	const struct config *config;
	struct routes_file *file;
	GHashTable *seen;   /* what follows a prefix -> its way */
	size_t passed_over; /* connected routes */
	size_t line;
	struct error *err;
};

static uint32_t store_way(struct routes_file *file, const struct way *way)
{
	vec_push(&file->ways, (struct file_way){
				      .first_gateway = file->gateways.count,
				      .gateway_count = way->gateways.count,
				      .metric = way->metric,
				      .preference = (int8_t)way->preference,
				      .discard = way->discard,
				      .family = way->family,
			      });
	for (size_t i = 0; i < way->gateways.count; i++)
		vec_push(&file->gateways, way->gateways.items[i]);
	return file->ways.count - 1;
}

static bool has_subnet(const struct interface_config *interface, const struct ip_prefix *prefix)
{
	vec_foreach(address, &interface->addresses)
		if (address->length == prefix->length && ip_prefix_contains(prefix, &address->addr))
			return true;
	return false;
}

/* No router forwards to these, but hosts list them. */
static bool is_link_local(const struct ip_prefix *prefix)
{
	struct ip_prefix range;

	ip_prefix_parse(prefix->addr.family == IP_V4 ? "169.254.0.0/16" : "fe80::/64", &range,
	                NULL);
	return ip_prefix_compare(prefix, &range) == 0;
}

/* A route with only a `dev` is a connected one, or leads to one host, which is its own gateway. */
static int settle_device(struct parser *parser, const struct ip_prefix *prefix, struct way *way)
{
	const struct interface_config *interface =
		numbering_find(&parser->config->interfaces, way->device);

	way->connected = has_subnet(interface, prefix) || is_link_local(prefix);
	if (way->connected)
		return 0;
	if (prefix->length > 0 && prefix->length == ip_prefix_of_host(&prefix->addr).length)
		return gateway_set_add(&way->gateways,
		                       &(struct gateway){1, way->device, prefix->addr},
		                       parser->err);
	return error_set(parser->err, EINVAL,
	                 "expected 'via ADDRESS dev %s', as Ethernet needs a gateway; a subnet on "
	                 "the link itself belongs in the interface's addresses",
	                 interface->name);
}

static int pass_over_table(struct parser *parser)
{
	if (parser->file->other_tables++ == 0)
		parser->file->other_table_line = parser->line;
	return 0;
}

/*
 * Returns 1, or 0 for a route that is passed over. A large table has few distinct ways, so each is
 * parsed and stored once.
 */
static int take_way(struct parser *parser, const char *text, int type, struct file_route *route)
{
	struct way way;
	void *earlier;
	int rc;

	if (type < 0 && g_hash_table_lookup_extended(parser->seen, text, NULL, &earlier)) {
		route->way = GPOINTER_TO_UINT(earlier);
		return 1;
	}
	if (way_is_of_other_table(text))
		return pass_over_table(parser);
	rc = way_parse(parser->config, text, type, &way, parser->err);
	if (rc == 0 && way.device != GATEWAY_ANY_INTERFACE)
		rc = settle_device(parser, &route->prefix, &way);
	parser->passed_over += rc == 0 && way.connected;
	if (rc < 0 || way.connected)
		return rc;
	if (way.has_mtu && !parser->file->mtu_line)
		parser->file->mtu_line = parser->line;
	route->way = store_way(parser->file, &way);
	if (type < 0 && way.device == GATEWAY_ANY_INTERFACE)
		g_hash_table_insert(parser->seen, (char *)text, GUINT_TO_POINTER(route->way));
	return 1;
}

/* "default" takes its family from the gateway. */
static int parse_default(struct parser *parser, struct file_route *route)
{
	const struct file_way *way = &parser->file->ways.items[route->way];

	if (way->family == IP_NONE)
		return error_set(parser->err, EINVAL, "expected 0.0.0.0/0 or ::/0 for 'default'");
	route->prefix.addr.family = way->family;
	return 0;
}

/* Loosely, so that a mistyped address counts; but not a date or a time. */
static bool resembles_address(const char *text)
{
	static const char *const shapes[] = {"*.*.*.*", "*.*/*", "*::*", "*:*:*:*"};

	for (size_t i = 0; i < ARRAY_SIZE(shapes); i++)
		if (g_pattern_match_simple(shapes[i], text))
			return strpbrk(text, G_CSET_DIGITS);
	return false;
}

/* A title names no address and no route, so a mistyped route is not taken for one. */
static bool is_title(const char *line)
{
	struct word word;

	while (next_word(&line, &word))
		if (word_is(&word, "default") || word_is(&word, "blackhole") ||
		    resembles_address(word.text))
			return false;
	return true;
}

/* What is copied from a terminal comes with its prompts: "root@r1:~# ip -6 route". */
static bool is_prompt(const struct word *first, const char *line)
{
	return (strchr(first->text, '@') || word_is(first, "$")) && is_title(line);
}

/* Leaves `prefix` zero for "default". */
static int parse_prefix(struct parser *parser, const struct word *word, struct ip_prefix *prefix)
{
	if (word_is(word, "default") || ip_prefix_parse(word->text, prefix, parser->err) == 0)
		return 0;
	if (word_is(word, "ip") || word_is(word, "ipv6") || word_is(word, "route"))
		return error_set(parser->err, EINVAL,
		                 "expected " FORM ", without a command such as '%s' before it",
		                 word->text);
	return -EINVAL;
}

static int parse_line(struct parser *parser, const char *line)
{
	struct file_route route = {0};
	const char *rest = line;
	struct word word;
	int type = -1, rc;

	if (!next_word(&rest, &word) || (parser->file->routes.count == 0 && is_title(line)))
		return 0;
	if (!g_ascii_isdigit(word.text[0]) && is_prompt(&word, line))
		return 0;
	if (parser->file->routes.count == RIB_PREFIXES_MAX)
		return error_set(parser->err, E2BIG, "more than %d routes", RIB_PREFIXES_MAX);
	if (g_ascii_isalpha(word.text[0]) && !strchr(word.text, ':')) {
		/* Linux makes these for its own addresses. */
		static const char *const own[] = {"local", "broadcast", "anycast", "multicast",
		                                  NULL};

		if (choice_parse(word.text, own, NULL) >= 0 && strcasestr(rest, "proto kernel"))
			return 0;
		if (way_is_of_other_table(rest))
			return pass_over_table(parser);
		type = choice_parse(word.text, discard_names, NULL);
	}
	if (type >= 0 || word_is(&word, "unicast"))
		next_word(&rest, &word);
	rc = parse_prefix(parser, &word, &route.prefix);
	if (rc == 0)
		rc = take_way(parser, rest, type, &route);
	if (rc <= 0)
		return rc;
	rc = route.prefix.addr.family == IP_NONE ? parse_default(parser, &route) : 0;
	vec_push(&parser->file->routes, route);
	return rc;
}

/* Semicolons at the start of a line make it a comment, unless more of them divide its cells. */
static void blank_comment(struct routes_file *file, char *line, size_t number)
{
	char *start = line + strspn(line, " \t");
	char *comment = strchr(start, '#');
	bool whole;

	if (comment)
		memset(comment, ' ', strlen(comment));
	whole = *start == ';' && !strchr(start + strspn(start, ";"), ';');
	if (whole && !file->semicolon_line && !is_title(line))
		file->semicolon_line = number;
	if (whole)
		memset(start, ' ', strlen(start));
}

static bool continues_route(const char *text)
{
	return text && g_ascii_strncasecmp(text + strspn(text, " \t"), "nexthop", 7) == 0;
}

/* Cuts off a line with the `nexthop` lines under it, and counts them all in `number`. */
static char *next_route(struct routes_file *file, char **text, size_t *number)
{
	char *first = NULL, *line;

	while ((!first || continues_route(*text)) && (line = text_next_line(text))) {
		blank_comment(file, line, ++*number);
		if (first)
			line[-1] = ' ';
		else
			first = line;
	}
	return first;
}

/* Most of a full table's bytes pass through here, so each word gets just one multiplication. */
static guint hash_text(const void *text)
{
	size_t length = strlen(text), at = 0;
	uint64_t hash = 0, word;

	for (; at + sizeof(word) <= length; at += sizeof(word)) {
		memcpy(&word, (const char *)text + at, sizeof(word));
		hash = ((hash << 23 | hash >> 41) ^ word) * UINT64_C(0x9e3779b97f4a7c15);
	}
	return hash_bytes((const char *)text + at, length - at, hash);
}

/* Of routes with one prefix and metric the last counts, and in Linux that of the best `pref`. */
static void put_preferred_last(struct routes_file *file)
{
	AUTO_FREE struct file_route *given = NULL;
	bool needed = false;
	size_t placed = 0;

	vec_foreach(way, &file->ways)
		needed |= way->preference != 0;
	if (!needed)
		return;
	given = xmemdup(file->routes.items, file->routes.count * sizeof(*given));
	for (int preference = -1; preference <= 1; preference++)
		for (size_t i = 0; i < file->routes.count; i++)
			if (file->ways.items[given[i].way].preference == preference)
				file->routes.items[placed++] = given[i];
}

int routes_file_parse(const struct config *config, char *text, struct routes_file *file,
                      struct error *err)
{
	struct parser parser = {config, file, g_hash_table_new(hash_text, g_str_equal), .err = err};
	size_t lines = 0, number = 0, first_words = 0;
	int rc = 0;

	*file = (struct routes_file){0};
	while (rc == 0) {
		const char *line;
		struct word word;

		number = lines + 1;
		line = next_route(file, &text, &lines);
		if (!line)
			break;
		parser.line = number;
		rc = parse_line(&parser, line);
		if (!first_words && next_word(&line, &word))
			first_words = number;
	}
	g_hash_table_destroy(parser.seen);
	/* Titles alone mean the wrong file, which must not withdraw every route. */
	if (rc == 0 && first_words && file->routes.count + parser.passed_over == 0) {
		number = first_words;
		rc = error_set(err, EINVAL, "expected " FORM "%s",
		               file->other_tables ? ", in the main table" : "");
	}
	if (rc == 0) {
		put_preferred_last(file);
		return 0;
	}
	routes_file_free(file);
	return error_wrap(err, rc, "%s:%zu", config->routes_file, number);
}

int routes_file_load(const struct config *config, struct routes_file *file, struct error *err)
{
	struct text text;
	int rc;

	*file = (struct routes_file){0};
	if (!config->routes_file)
		return 0;
	rc = text_load(config->routes_file, ROUTES_FILE_MAX, &text, err);
	if (rc < 0)
		return rc;
	rc = routes_file_parse(config, text.data, file, err);
	text_free(&text);
	return rc;
}
