#include "controlplane/daemon/rib/routes_way.h"

#include "common/units.h"
#include "controlplane/daemon/rib/routes_words.h"

struct parser {
	const struct config *config;
	const char *cursor;
	struct way *way;
	bool has_metric;
	struct gateway gateway; /* that is being read; zero where the line has not said */
	struct word device;
	struct error *err;
};

static int take_number(struct parser *parser, const char *key, uint32_t min, uint32_t max,
                       uint32_t *value)
{
	struct word word;
	uint64_t number;
	int rc;

	next_word(&parser->cursor, &word);
	rc = uint_parse(word.text, min, max, &number, parser->err);
	if (rc < 0)
		return error_wrap(parser->err, rc, "%s", key);
	*value = number;
	return 0;
}

static int find_device(struct parser *parser, uint16_t *interface)
{
	int index = parser->device.text[0]
	                    ? config_find_interface(parser->config, parser->device.text)
	                    : GATEWAY_ANY_INTERFACE;

	if (index < 0)
		return error_set(parser->err, ENODEV, "no interface is named '%s'",
		                 parser->device.text);
	*interface = index;
	return 0;
}

static int end_gateway(struct parser *parser)
{
	struct gateway gateway = parser->gateway;
	int rc = find_device(parser, &gateway.interface);

	parser->gateway = (struct gateway){0};
	parser->device.text[0] = '\0';
	gateway.weight = MAX(gateway.weight, 1);
	if (rc == 0 && gateway.address.family == IP_NONE)
		return error_set(parser->err, EINVAL, "expected 'via ADDRESS' for each gateway");
	return rc < 0 ? rc : gateway_set_add(&parser->way->gateways, &gateway, parser->err);
}

static bool has_begun_gateway(const struct parser *parser)
{
	return parser->gateway.address.family || parser->gateway.weight ||
	       parser->gateway.check.addresses[0].family || parser->device.text[0];
}

/* A zone, as in fe80::1%wan, says what `dev` does. */
static int take_gateway_address(struct parser *parser)
{
	struct word word;
	char *zone;

	next_word(&parser->cursor, &word);
	zone = strchr(word.text, '%');
	if (zone && !parser->device.text[0]) {
		g_strlcpy(parser->device.text, zone + 1, sizeof(parser->device.text));
		*zone = '\0';
	}
	if (ip_addr_parse(word.text, &parser->gateway.address, parser->err) == 0)
		return 0;
	if (config_find_interface(parser->config, word.text) >= 0)
		return error_set(parser->err, EINVAL, "expected 'via ADDRESS dev %s'", word.text);
	return -EINVAL;
}

static int take_via(struct parser *parser)
{
	int rc = parser->gateway.address.family ? end_gateway(parser) : 0;

	/* `ip route` names the gateway's family where the route has the other. */
	if (accept_word(&parser->cursor, "inet6"))
		parser->way->family = IP_V4;
	return rc < 0 ? rc : take_gateway_address(parser);
}

static int take_nexthop(struct parser *parser)
{
	return has_begun_gateway(parser) ? end_gateway(parser) : 0;
}

static int refuse_second(struct parser *parser, const char *key)
{
	return error_set(parser->err, EINVAL, "expected 'via' before another '%s'", key);
}

static int take_dev(struct parser *parser)
{
	if (parser->device.text[0])
		return refuse_second(parser, "dev");
	if (!next_word(&parser->cursor, &parser->device))
		return error_set(parser->err, EINVAL, "expected an interface after 'dev'");
	return 0;
}

static int take_weight(struct parser *parser)
{
	if (parser->gateway.weight)
		return refuse_second(parser, "weight");
	return take_number(parser, "weight", 1, GATEWAY_WEIGHT_MAX, &parser->gateway.weight);
}

static int take_check(struct parser *parser)
{
	struct ip_addr address;
	struct word word;

	next_word(&parser->cursor, &word);
	if (ip_addr_parse(word.text, &address, parser->err) < 0)
		return error_wrap(parser->err, -EINVAL, "check");
	return gateway_add_check(&parser->gateway, &address, parser->err);
}

static int take_metric(struct parser *parser)
{
	if (parser->has_metric)
		return error_set(
			parser->err, EINVAL,
			"a route has one metric: give the backup gateway a line of its own");
	parser->has_metric = true;
	return take_number(parser, "metric", 0, STATIC_METRIC_MAX, &parser->way->metric);
}

static int take_proto(struct parser *parser)
{
	struct word word;

	next_word(&parser->cursor, &word);
	parser->way->connected = word_is(&word, "kernel");
	return 0;
}

static int skip_value(struct parser *parser)
{
	struct word word;

	accept_word(&parser->cursor, "lock");
	next_word(&parser->cursor, &word);
	return 0;
}

/* Only routes of IPv6 have one. */
static int take_pref(struct parser *parser)
{
	struct word word;

	next_word(&parser->cursor, &word);
	parser->way->family = IP_V6;
	parser->way->preference = word_is(&word, "high") - word_is(&word, "low");
	return 0;
}

static int take_mtu(struct parser *parser)
{
	parser->way->has_mtu = true;
	return skip_value(parser);
}

/* These words of `ip route` have no bearing on where Linux would forward a packet. */
static const char *const idle_flags[] = {
	"onlink", "linkdown",   "dead",    "pervasive",         "notify", "offload",
	"trap",   "rt_offload", "rt_trap", "rt_offload_failed", "\\",     NULL,
};
static const char *const idle_keys[] = {
	"scope",
	"src",
	"nhid",
	"expires",
	"error",
	"table",
	"realm",
	"realms",
	"hoplimit",
	"advmss",
	"window",
	"rtt",
	"rttvar",
	"rto_min",
	"ssthresh",
	"cwnd",
	"initcwnd",
	"initrwnd",
	"reordering",
	"features",
	"quickack",
	"congctl",
	"fastopen_no_cookie",
	NULL,
};

static const struct {
	const char *word;
	int (*take)(struct parser *parser);
} keywords[] = {
	{"via", take_via},     {"dev", take_dev},       {"weight", take_weight},
	{"check", take_check}, {"metric", take_metric}, {"nexthop", take_nexthop},
	{"proto", take_proto}, {"pref", take_pref},     {"mtu", take_mtu},
};

/* How Braid says what other routers say with this word. */
static const char *advice_for(const struct parser *parser, const char *word)
{
	static const char *const translations[][2] = {
		{" distance preference priority cost backup ",
	         "'metric N', of which the lowest wins"},
		{" check-gateway track monitor bfd ",
	         "'check ADDRESS', which pings that address through the gateway"},
		{" from tos dsfield ", "a route by the destination alone"},
		{" encap as ", "a route without encapsulation"},
		{" null0 reject discard drop ", "'blackhole', 'prohibit' or 'unreachable'"},
	};
	AUTO_FREE char *spaced = xasprintf(" %s ", word);
	struct ip_addr address;

	for (size_t i = 0; i < ARRAY_SIZE(translations); i++)
		if (strcasestr(translations[i][0], spaced))
			return translations[i][1];
	if (strspn(word, G_CSET_DIGITS) == strlen(word))
		return "'metric N' for a backup, or 'weight N' for a share";
	if (config_find_interface(parser->config, word) >= 0)
		return "'via ADDRESS dev INTERFACE'";
	if (ip_addr_parse(word, &address, NULL) < 0)
		return "'via ADDRESS', 'dev', 'weight', 'check' or 'metric'";
	return ip_addr_is_unicast(&parser->gateway.address)
	               ? "'via' before each gateway, and 'check' before each address to ping"
	               : "'PREFIX/LENGTH via ADDRESS', without a netmask";
}

static int take_word(struct parser *parser, const struct word *word)
{
	int discard;

	for (size_t i = 0; i < ARRAY_SIZE(keywords); i++)
		if (word_is(word, keywords[i].word))
			return keywords[i].take(parser);
	if (choice_parse(word->text, idle_flags, NULL) >= 0)
		return 0;
	if (choice_parse(word->text, idle_keys, NULL) >= 0)
		return skip_value(parser);
	discard = choice_parse(word->text, discard_names, NULL);
	if (discard < 0 || parser->way->discards)
		return error_set(parser->err, EINVAL, "expected %s; got '%s'",
		                 advice_for(parser, word->text), word->text);
	parser->way->discards = true;
	parser->way->discard = discard;
	return 0;
}

/* A table has a column of gateways, and no word 'via'. */
static void take_bare_gateway(struct parser *parser)
{
	const char *start = parser->cursor;
	struct ip_addr address;
	struct word word;

	if (next_word(&parser->cursor, &word) && ip_addr_parse(word.text, &address, NULL) == 0)
		parser->gateway.address = address;
	else
		parser->cursor = start;
}

static int finish(struct parser *parser)
{
	struct way *way = parser->way;
	bool has_gateway = way->gateways.count > 0 || parser->gateway.address.family ||
	                   parser->gateway.weight || parser->gateway.check.addresses[0].family;
	int rc;

	if (way->discards && has_gateway)
		return error_set(parser->err, EINVAL, "expected either 'via ADDRESS' or '%s'",
		                 discard_names[way->discard]);
	way->connected &= !has_gateway;
	if (way->discards || way->connected)
		return 0;
	if (!has_gateway && !parser->device.text[0])
		return error_set(parser->err, EINVAL, "expected 'via ADDRESS' after the prefix");
	if (!has_gateway)
		return find_device(parser, &way->device);
	rc = take_nexthop(parser);
	if (rc == 0 && way->family == IP_NONE)
		way->family = way->gateways.items[0].address.family;
	return rc;
}

bool way_is_of_other_table(const char *text)
{
	struct word word;

	while (next_word(&text, &word))
		if (word_is(&word, "dev"))
			next_word(&text, &word);
		else if (word_is(&word, "table") && next_word(&text, &word))
			return !word_is(&word, "main") && !word_is(&word, "254");
	return false;
}

int way_parse(const struct config *config, const char *text, int type, struct way *way,
              struct error *err)
{
	struct parser parser = {.config = config, .cursor = text, .way = way, .err = err};
	struct word word;
	int rc = 0;

	*way = (struct way){
		.discards = type >= 0,
		.discard = MAX(type, 0),
		.device = GATEWAY_ANY_INTERFACE,
	};
	take_bare_gateway(&parser);
	while (rc == 0 && next_word(&parser.cursor, &word))
		rc = take_word(&parser, &word);
	/* `ip route` puts the kind first, and without a sign of IPv6 it means IPv4. */
	if (type >= 0 && way->family == IP_NONE)
		way->family = IP_V4;
	return rc < 0 ? rc : finish(&parser);
}
