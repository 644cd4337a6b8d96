#include "tests/unit/plan/planning.h"

#include "tests/unit/topology/support.h"

struct topology topology;
struct plan plan;
static struct demands demands;

void release(void)
{
	plan_release(&plan);
	vec_free(&demands);
	topology_free(&topology);
}

int try_to_make(const char *network, const char *traffic, struct plan_options options,
                struct error *err)
{
	release();
	topology = parsed("t.yaml", network);
	if (traffic) {
		cr_assert_eq(
			demands_parse(&demands, &topology, "d", traffic, strlen(traffic), NULL), 0);
		options.demands = &demands;
	}
	return plan_make(&plan, &topology, &options, err);
}

void make(const char *network, const char *traffic, struct plan_options options)
{
	struct error err;

	cr_assert_eq(try_to_make(network, traffic, options, &err), 0, "%s", err.text);
}

const struct plan_result *result_of(const char *name)
{
	const struct plan_result *result = plan.results.items;

	while (strcmp(result->algorithm->name, name) != 0)
		result++;
	return result;
}

void expect_words(GPtrArray *paragraphs, const char *words)
{
	g_autofree char *text = NULL;

	g_ptr_array_add(paragraphs, NULL);
	text = g_strjoinv(" ", (char **)paragraphs->pdata);
	cr_expect(strstr(text, words), "'%s' lacks '%s'", text, words);
	g_ptr_array_unref(paragraphs);
}
