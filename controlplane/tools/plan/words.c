#include "controlplane/tools/plan/words.h"

#include <math.h>
#include <stdarg.h>

static struct words PRINTF_LIKE(1) words(const char *format, ...)
{
	struct words out;
	va_list arguments;

	va_start(arguments, format);
	g_vsnprintf(out.text, sizeof(out.text), format, arguments);
	va_end(arguments);
	return out;
}

struct words words_rate(double bits_per_second)
{
	static const char *const prefixes[] = {"", "k", "M", "G", "T", "P"};
	size_t prefix = 0;

	for (; bits_per_second >= 999.5 && prefix + 1 < ARRAY_SIZE(prefixes); prefix++)
		bits_per_second /= 1000;
	return words("%.3g %sbit/s", bits_per_second, prefixes[prefix]);
}

struct words words_outage(const struct plan *plan, const struct outage *outage)
{
	const struct topology_link *link;

	if (outage->kind != OUTAGE_LINK)
		return words("%s %s", outage_kind_names[outage->kind], outage->name);
	if (outage->attachments.count > 1)
		return words("links %s (all %zu)", outage->name, outage->attachments.count);
	link = &plan->topology->links[outage->attachments.items[0].link];
	if (link->name && !link->shared)
		return words("link %s (%s)", outage->name, link->name);
	return words("link %s", outage->name);
}

struct words words_failure(const struct plan *plan, uint32_t failure)
{
	return words_outage(plan, &plan->failures.items[failure]);
}

struct words words_direction(const struct plan *plan, uint32_t direction)
{
	const char *from = plan_end_name(plan, direction), *to = plan_end_name(plan, direction ^ 1);
	const char *name = plan->failures.items[direction / 2].name;
	const char *number = name + strlen(from) + strlen("--") + strlen(to);

	return words("%s -> %s%s%s", from, to, *number ? " " : "", number);
}

struct words words_range(struct gain_range range)
{
	long least = lround(100 * range.least), most = lround(100 * range.most);

	if (least == most)
		return words("%ld%% %s", labs(most), most < 0 ? "less" : "more");
	return words("from %ld%% %s to %ld%% %s", labs(least), least < 0 ? "less" : "more",
	             labs(most), most < 0 ? "less" : "more");
}

struct words words_load(double utilisation, bool at_least)
{
	return words("%s%.1f%%", at_least ? "at least " : "", 100 * utilisation);
}
