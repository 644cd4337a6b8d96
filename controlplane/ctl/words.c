#include "controlplane/ctl/words.h"

#include <glib.h>
#include <stdint.h>

#include "common/control_client.h"

char *words_for_scalar(const json_t *value)
{
	char *text;

	if (json_is_integer(value))
		return xasprintf("%" JSON_INTEGER_FORMAT, json_integer_value(value));
	if (json_is_boolean(value))
		return xstrdup(json_is_true(value) ? "yes" : "no");
	text = xstrdup(json_string_length(value) ? json_string_value(value) : "-");
	/* Names come from other routers, and must not steer the terminal. */
	for (char *c = text; *c; c = g_utf8_next_char(c))
		if (g_unichar_iscntrl(g_utf8_get_char(c)))
			memset(c, '?', g_utf8_next_char(c) - c);
	return text;
}

static char *join(const json_t *list, char *(*words)(const json_t *item))
{
	g_autoptr(GString) text = g_string_new(NULL);
	json_t *item;
	size_t i;

	json_array_foreach(list, i, item) {
		AUTO_FREE char *part = words(item);

		g_string_append_printf(text, "%s%s", i ? ", " : "", part);
	}
	return xstrdup(text->len ? text->str : "-");
}

char *words_for(const json_t *object, const char *key)
{
	const json_t *value = json_object_get(object, key);

	return json_is_array(value) ? join(value, words_for_scalar) : words_for_scalar(value);
}

char *words_for_hop(const json_t *hop)
{
	const json_t *router = json_object_get(hop, "router") ?: json_object_get(hop, "mac");
	const json_t *peer = json_object_get(hop, "gateway") ?: router;
	AUTO_FREE char *interface = words_for_scalar(json_object_get(hop, "interface"));
	AUTO_FREE char *name = words_for_scalar(peer);

	return peer ? xasprintf("%s on %s", name, interface) : xstrdup(interface);
}

static char *words_for_share(const json_t *hop)
{
	AUTO_FREE char *words = words_for_hop(hop);
	double share = member_number(hop, "share");

	if (share == 0 && json_object_get(hop, "state"))
		return xasprintf("%s %s", words, member_text(hop, "state"));
	return share == 1 ? xstrdup(words) : xasprintf("%s %.1f%%", words, 100 * share);
}

const char *words_for_discard(const json_t *route)
{
	return json_string_value(json_object_get(route, "discard")) ?: "blackhole";
}

char *words_for_metric(const json_t *route)
{
	json_int_t metric = json_integer_value(json_object_get(route, "metric"));

	if (metric == UINT32_MAX)
		return xstrdup(", last resort");
	return metric ? xasprintf(", metric %" JSON_INTEGER_FORMAT, metric) : xstrdup("");
}

char *words_for_hops(const json_t *route)
{
	const json_t *via = json_object_get(route, "via");

	if (json_array_size(via) > 0)
		return join(via, words_for_share);
	if (member_number(route, "blackhole"))
		return xstrdup(words_for_discard(route));
	return xstrdup(strcmp(member_text(route, "source"), "connected") ? "unreachable"
	                                                                 : "this router");
}

char *words_for_group(const json_t *group)
{
	if (json_array_size(json_object_get(group, "destination")) > 0)
		return words_for(group, "destination");
	return xasprintf("gateways-%.4s", member_text(group, "key"));
}
