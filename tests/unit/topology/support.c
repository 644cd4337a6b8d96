#include "tests/unit/topology/support.h"

#include <criterion/criterion.h>

#include "common/alloc.h"

struct read_options flags;

struct topology parsed(const char *path, const char *text)
{
	struct topology topology;
	struct error err;

	cr_assert_eq(topology_parse_with(&topology, path, text, strlen(text), &flags, &err), 0,
	             "%s", err.text);
	return topology;
}

static char *described(const struct topology *topology)
{
	GString *out = g_string_new("");

	for (uint32_t i = 0; i < topology->router_count; i++)
		g_string_append_printf(out, "'%s' ", topology->routers[i].name);
	for (uint32_t i = 0; i < topology->link_count; i++) {
		const struct topology_link *link = &topology->links[i];

		g_string_append_printf(out, "\n%s %luus mtu %u:", link->name ?: "", link->delay_us,
		                       link->mtu);
		for (const struct topology_end *end = link->ends;
		     end < link->ends + link->end_count; end++)
			g_string_append_printf(out, " (%u %s %lu %u %u %d)", end->router,
			                       end->port ?: "", end->bandwidth, end->cost,
			                       end->broadcast_cost, end->role);
		for (uint32_t k = 0; k < link->risk_count; k++)
			g_string_append_printf(out, " [%s]", topology->risks[link->risks[k]]);
	}
	vec_foreach(demand, &topology->demands)
		g_string_append_printf(out, "\n%u>%u=%g", demand->from, demand->to, demand->rate);
	return g_string_free(out, false);
}

void expect_same(const struct topology *a, const struct topology *b)
{
	g_autofree char *first = described(a);
	g_autofree char *second = described(b);

	cr_expect_str_eq(first, second, "got\n%s\nexpected\n%s", first, second);
}

void expect_network(const char *path, const char *text, const char *yaml)
{
	struct topology got = parsed(path, text), expected;
	struct error err;

	cr_assert_eq(topology_parse(&expected, "expected.yaml", yaml, strlen(yaml), &err), 0, "%s",
	             err.text);
	expect_same(&got, &expected);
	topology_free(&got);
	topology_free(&expected);
}

void expect_refusal(const char *path, const char *text, const char *cause)
{
	struct topology topology;
	struct error err;

	cr_assert_lt(topology_parse_with(&topology, path, text, strlen(text), &flags, &err), 0,
	             "took: %.200s", text);
	cr_expect(strstr(err.text, cause), "'%s' lacks '%s'", err.text, cause);
	cr_expect_eq(topology.router_count, 0);
}

static void expect_one_warning(const struct topology *topology, const char *words)
{
	g_autoptr(GString) all = g_string_new("");

	for (uint32_t i = 0; i < topology->warning_count; i++)
		g_string_append_printf(all, "%s\n", topology->warnings[i]);
	cr_expect_eq(warnings_with(topology, words), 1, "expected '%s' once in\n%s", words,
	             all->str);
}

void expect_note(const char *text, const char *words)
{
	struct topology topology = parsed("t", text);

	expect_one_warning(&topology, words);
	topology_free(&topology);
}

void expect_demands_noted(const char *network, const char *text, const char *expected,
                          const char *note)
{
	struct topology topology = parsed("t", network);
	g_autoptr(GString) got = g_string_new("");
	struct demands demands;
	struct error err;

	if (demands_parse_with(&demands, &topology, "d", text, strlen(text), &flags, &err) < 0)
		g_string_append(got, err.text);
	vec_foreach(demand, &demands)
		g_string_append_printf(got, "%u>%u=%g ", demand->from, demand->to, demand->rate);
	cr_expect_str_eq(g_strchomp(got->str), expected, "got: %s\nfrom: %s", got->str, text);
	if (note)
		expect_one_warning(&topology, note);
	vec_free(&demands);
	topology_free(&topology);
}

unsigned warnings_with(const struct topology *topology, const char *words)
{
	unsigned count = 0;

	for (uint32_t i = 0; i < topology->warning_count; i++)
		count += strstr(topology->warnings[i], words) != NULL;
	return count;
}

char *corpus_path(const char *name)
{
	const char *corpus = getenv("BRAID_CORPUS");

	if (!corpus || !*corpus)
		cr_skip_test("BRAID_CORPUS is not set");
	return xasprintf("%s/%s", corpus, name);
}
