/* Reads the routes file, as written by hand or saved by a spreadsheet. */
#include "common/hash.h"
#include "common/units.h"
#include "controlplane/daemon/rib/routes_file.h"

struct word {
	char text[72]; /* longer than any valid word, so that a cut one is still refused */
};

struct parser {
	const struct config *config;
	struct routes_file *file;
	GHashTable *seen; /* what follows a prefix -> its way */
	struct error *err;
};

static bool is_separator(char c)
{
	return c == ' ' || c == '\t' || c == ',' || c == ';' || c == '"';
}

static bool next_word(const char **cursor, struct word *word)
{
	const char *at = *cursor;
	size_t length = 0;

	while (is_separator(*at))
		at++;
	for (; *at && !is_separator(*at); at++)
		if (length < sizeof(word->text) - 1)
			word->text[length++] = *at;
	word->text[length] = '\0';
	*cursor = at;
	return length > 0;
}

static bool is(const struct word *word, const char *keyword)
{
	return g_ascii_strcasecmp(word->text, keyword) == 0;
}

/* Takes the next word if it is `keyword`. */
static bool accept_word(const char **cursor, const char *keyword)
{
	const char *after = *cursor;
	struct word word;

	if (!next_word(&after, &word) || !is(&word, keyword))
		return false;
	*cursor = after;
	return true;
}

static int parse_option(struct parser *parser, const char **cursor, struct gateway *gateway)
{
	struct word word;
	uint64_t weight;
	int rc;

	if (!gateway->weight && accept_word(cursor, "weight")) {
		next_word(cursor, &word);
		rc = uint_parse(word.text, 1, GATEWAY_WEIGHT_MAX, &weight, parser->err);
		if (rc < 0)
			return error_wrap(parser->err, rc, "weight");
		gateway->weight = weight;
		return 1;
	}
	if (gateway->interface == GATEWAY_ANY_INTERFACE && accept_word(cursor, "dev")) {
		next_word(cursor, &word);
		rc = config_find_interface(parser->config, word.text);
		if (rc < 0)
			return error_set(parser->err, ENODEV, "no interface is named '%s'",
			                 word.text);
		gateway->interface = rc;
		return 1;
	}
	return 0;
}

static int parse_gateway(struct parser *parser, const char **cursor, struct gateway_set *set)
{
	struct gateway gateway = {.interface = GATEWAY_ANY_INTERFACE};
	struct word word;
	int rc;

	next_word(cursor, &word);
	rc = ip_addr_parse(word.text, &gateway.address, parser->err);
	if (rc < 0)
		return rc;
	do
		rc = parse_option(parser, cursor, &gateway);
	while (rc > 0);
	gateway.weight = MAX(gateway.weight, 1);
	return rc < 0 ? rc : gateway_set_add(set, &gateway, parser->err);
}

static int parse_gateways(struct parser *parser, const char *cursor, struct gateway_set *set)
{
	bool blackhole = accept_word(&cursor, "blackhole");
	struct word word;

	while (!blackhole && accept_word(&cursor, "via")) {
		int rc = parse_gateway(parser, &cursor, set);

		if (rc < 0)
			return rc;
	}
	if (next_word(&cursor, &word))
		return error_set(parser->err, EINVAL, "expected %s, got '%s'",
		                 blackhole    ? "the end of the line"
		                 : set->count ? "'via', or one 'weight' and one 'dev'"
		                              : "'via ADDRESS' or 'blackhole'",
		                 word.text);
	if (!blackhole && set->count == 0)
		return error_set(parser->err, EINVAL, "expected 'via ADDRESS' after the prefix");
	return 0;
}

/* A large table has few distinct gateway lists, so each is parsed and stored once. */
static int take_gateways(struct parser *parser, const char *text, struct file_route *route)
{
	struct routes_file *file = parser->file;
	struct gateway_set set;
	void *earlier;
	int rc;

	if (g_hash_table_lookup_extended(parser->seen, text, NULL, &earlier)) {
		route->way = GPOINTER_TO_UINT(earlier);
		return 0;
	}
	set.count = 0;
	rc = parse_gateways(parser, text, &set);
	if (rc < 0)
		return rc;
	route->way = file->ways.count;
	vec_push(&file->ways, (struct file_way){file->gateways.count, set.count});
	for (size_t i = 0; i < set.count; i++)
		vec_push(&file->gateways, set.items[i]);
	g_hash_table_insert(parser->seen, (char *)text, GUINT_TO_POINTER(route->way));
	return 0;
}

/* "default" takes its family from the gateway. */
static int parse_default(struct parser *parser, struct file_route *route)
{
	const struct file_way *way = &parser->file->ways.items[route->way];

	if (way->gateway_count == 0)
		return error_set(parser->err, EINVAL, "expected 0.0.0.0/0 or ::/0 for 'default'");
	route->prefix = (struct ip_prefix){
		.addr.family = parser->file->gateways.items[way->first_gateway].address.family,
	};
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
		if (is(&word, "default") || is(&word, "blackhole") || resembles_address(word.text))
			return false;
	return true;
}

static int parse_line(struct parser *parser, char *line)
{
	struct file_route route = {0};
	const char *rest = line;
	struct ip_prefix prefix;
	struct word word;
	int rc;

	*strchrnul(line, '#') = '\0';
	if (!next_word(&rest, &word) || (parser->file->routes.count == 0 && is_title(line)))
		return 0;
	if (parser->file->routes.count == RIB_PREFIXES_MAX)
		return error_set(parser->err, E2BIG, "more than %d routes", RIB_PREFIXES_MAX);

	bool is_default = is(&word, "default");

	rc = is_default ? 0 : ip_prefix_parse(word.text, &prefix, parser->err);
	if (rc == 0)
		rc = take_gateways(parser, rest, &route);
	if (rc < 0)
		return rc;
	if (is_default)
		rc = parse_default(parser, &route);
	else
		route.prefix = prefix;
	vec_push(&parser->file->routes, route);
	return rc;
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

int routes_file_parse(const struct config *config, char *text, struct routes_file *file,
                      struct error *err)
{
	struct parser parser = {config, file, g_hash_table_new(hash_text, g_str_equal), err};
	size_t number = 0, first_words = 0;
	int rc = 0;

	*file = (struct routes_file){0};
	for (char *line; rc == 0 && (line = text_next_line(&text));) {
		const char *rest = line;
		struct word word;

		number++;
		rc = parse_line(&parser, line);
		if (!first_words && next_word(&rest, &word))
			first_words = number;
	}
	g_hash_table_destroy(parser.seen);
	/* Titles alone mean the wrong file, which must not withdraw every route. */
	if (rc == 0 && first_words && file->routes.count == 0) {
		number = first_words;
		rc = error_set(err, EINVAL, "expected 'PREFIX via ADDRESS'");
	}
	if (rc == 0)
		return 0;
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
