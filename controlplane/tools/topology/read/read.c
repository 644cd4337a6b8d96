/* Hands a file to the reader of its format, and holds the limits that all formats share. */
#include "controlplane/tools/topology/read/read.h"

#include "common/units.h"
#include "controlplane/tools/topology/demands.h"
#include "controlplane/tools/topology/load.h"
#include "controlplane/tools/topology/read/detect.h"

const char *const read_role_names[] = {
	[ROLE_BOTH] = "both",
	[ROLE_DATA] = "data",
	[ROLE_CONTROL] = "control",
	NULL,
};

/* The encoding that an XML declaration names, to g_free(); NULL if there is none. */
static char *declared_encoding(const char *data, size_t size)
{
	g_autoptr(GRegex) regex = g_regex_new("\\A<\\?xml[^>]*encoding=[\"'](?!utf)([\\w-]{1,32})",
	                                      G_REGEX_CASELESS | G_REGEX_RAW, 0, NULL);
	g_autoptr(GMatchInfo) match = NULL;

	if (size == 0 ||
	    !g_regex_match_full(regex, data, (gssize)MIN(size, 200), 0, 0, &match, NULL))
		return NULL;
	return g_match_info_fetch(match, 1);
}

int read_text(struct topology *topology, const char *path, const void *data, size_t size,
              struct text *text, struct error *err)
{
	g_autofree char *encoding = declared_encoding(data, size);
	g_autofree char *names = topology_names(topology);
	AUTO_FREE char *mended = NULL;
	AUTO_FREE char *warning = NULL;
	int rc = detect_binary(data, size, err);

	*text = (struct text){0};
	if (rc < 0)
		return read_locate(path, 0, rc, err);
	/* BRITE's own generator leaves a NUL after the line that describes the model. */
	if (size > strlen(BRITE_MARK) && memcmp(data, BRITE_MARK, strlen(BRITE_MARK)) == 0) {
		data = mended = xmemdup(data, size);
		for (size_t i = 0; i < size; i++)
			mended[i] = mended[i] ?: ' ';
	}
	rc = text_decode_with(data, size, (struct text_hints){encoding, names}, text, err);
	warning = rc == 0 ? text_warning(text) : NULL;
	if (warning)
		topology_warn(topology, "%s: %s", path, warning);
	return read_locate(path, 0, rc, err);
}

int read_locate(const char *path, unsigned line, int rc, struct error *err)
{
	if (rc >= 0)
		return rc;
	return line ? error_wrap(err, rc, "%s:%u", path, line) : error_wrap(err, rc, "%s", path);
}

static int read_format(struct topology *topology, const char *path, struct text *text,
                       const struct read_options *options, struct error *err)
{
	const struct format *format = detect_format(path, text);
	struct import import;
	int rc;

	if (!text->data[strspn(text->data, " \t\n")])
		return error_set(err, EINVAL, "%s: the file is empty", path);
	if (!format->read)
		return read_locate(path, 0, detect_refuse(format, err), err);
	if (options->columns && !format->is_table)
		return error_set(err, EINVAL, "%s: --columns is for tables, and this is %s", path,
		                 format->name);
	import_start(&import, topology, path, options);
	rc = format->read(&import, text->data, err) ?: import_finish(&import, err);
	if (!import.located)
		rc = read_locate(path, import.line, rc, err);
	import_free(&import);
	return rc;
}

static void name_after_file(struct topology *topology, const char *path)
{
	g_autofree char *base = g_path_get_basename(path);
	char *dot = strrchr(base, '.');

	if (dot && dot > base)
		*dot = '\0';
	free(topology->name);
	topology->name = topology_printable(base);
}

/* What is left of a name without its width, its invisible marks and a final dot. To g_free(). */
static char *look_of(const char *name)
{
	g_autofree char *normal = g_utf8_normalize(name, -1, G_NORMALIZE_NFKC);
	GString *look = g_string_new("");

	for (const char *c = normal ?: ""; *c; c = g_utf8_next_char(c))
		if (g_unichar_type(g_utf8_get_char(c)) != G_UNICODE_FORMAT)
			g_string_append_unichar(look, g_unichar_tolower(g_utf8_get_char(c)));
	if (look->len > 0 && look->str[look->len - 1] == '.')
		g_string_truncate(look, look->len - 1);
	return g_string_free(look, false);
}

static void warn_of_lookalikes(struct topology *topology, const char *path)
{
	g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	const char *example[2] = {0};
	unsigned count = 0;

	for (uint32_t i = 0; i < topology->router_count; i++) {
		char *name = topology->routers[i].name, *look = look_of(name);
		const char *other = g_hash_table_lookup(seen, look);

		if (other && count++ == 0) {
			example[0] = other;
			example[1] = name;
		}
		g_hash_table_insert(seen, look, name);
	}
	if (count > 0)
		topology_warn(
			topology,
			"%s: names that look alike are read as different routers (%u, such as '%.64s' and '%.64s')",
			path, count, example[0], example[1]);
}

int topology_parse_with(struct topology *topology, const char *path, const void *data, size_t size,
                        const struct read_options *options, struct error *err)
{
	struct text text;
	uint32_t parts;
	int rc;

	*topology = (struct topology){0};
	rc = read_text(topology, path, data, size, &text, err)
	             ?: read_format(topology, path, &text, options, err);
	text_free(&text);
	if (rc == 0 && topology->router_count == 0)
		rc = error_set(err, EINVAL, "%s: found no routers and no links", path);
	if (rc < 0) {
		topology_free(topology);
		return rc;
	}
	if (!topology->name || !*topology->name)
		name_after_file(topology, path);
	if (options->unit && topology->plain_unit != (uint64_t)options->unit)
		topology_warn(topology, "%s: --unit is not used, since no capacity lacks a unit",
		              path);
	warn_of_lookalikes(topology, path);
	parts = topology_parts(topology, NULL);
	if (parts > 1)
		topology_warn(topology, "%s: the network is disconnected: it has %u parts", path,
		              parts);
	return 0;
}

int topology_load_with(struct topology *topology, const char *path,
                       const struct read_options *options, struct error *err)
{
	AUTO_FREE char *data = NULL;
	size_t size;

	*topology = (struct topology){0};
	return file_read(path, TOPOLOGY_MAX_FILE_BYTES, &data, &size, err)
	               ?: topology_parse_with(topology, path, data, size, options, err);
}

int topology_parse(struct topology *topology, const char *path, const void *data, size_t size,
                   struct error *err)
{
	return topology_parse_with(topology, path, data, size, &(struct read_options){0}, err);
}

int topology_load(struct topology *topology, const char *path, struct error *err)
{
	return topology_load_with(topology, path, &(struct read_options){0}, err);
}

bool read_names_prefix(const char *name)
{
	const char *slash = strchr(name, '/');
	g_autofree char *address = slash ? g_strndup(name, slash - name) : NULL;

	return address && g_ascii_isdigit(slash[1]) && g_hostname_is_ip_address(address);
}

int read_check_router(size_t count, const char *name, struct error *err)
{
	if (count >= TOPOLOGY_MAX_ROUTERS)
		return error_set(err, E2BIG, "more routers than the limit of %u",
		                 TOPOLOGY_MAX_ROUTERS);
	if (strlen(name) > TOPOLOGY_MAX_NAME_BYTES)
		return error_set(err, EINVAL,
		                 "the name '%.32s...' is longer than the limit of %u bytes", name,
		                 TOPOLOGY_MAX_NAME_BYTES);
	return 0;
}

int read_check_link(size_t count, struct error *err)
{
	if (count >= TOPOLOGY_MAX_LINKS)
		return error_set(err, E2BIG, "more links than the limit of %u", TOPOLOGY_MAX_LINKS);
	return 0;
}

int read_check_demand(size_t count, struct error *err)
{
	if (count >= DEMANDS_MAX_COUNT)
		return error_set(err, E2BIG, "more demands than the limit of %u",
		                 DEMANDS_MAX_COUNT);
	return 0;
}

int read_check_segment(const struct topology *topology, const struct topology_end *ends,
                       size_t count, struct error *err)
{
	g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);

	if (count == 0)
		return error_set(err, EINVAL, "expected at least one router");
	for (size_t i = 0; i < count; i++)
		if (!g_hash_table_add(seen, GUINT_TO_POINTER(ends[i].router)))
			return error_set(err, EINVAL, "'%s' is attached twice",
			                 topology->routers[ends[i].router].name);
	return 0;
}

uint64_t read_default_bandwidth(const struct read_options *options)
{
	return options->default_bandwidth ?: TOPOLOGY_DEFAULT_BANDWIDTH;
}

struct unit_text read_unit_prefix(double unit)
{
	struct unit_text prefix = {{bandwidth_text((uint64_t)unit).text[strlen("1")]}};

	return prefix;
}

void read_warn_default_bandwidth(struct topology *topology, const char *path,
                                 const struct read_options *options, size_t without, size_t links)
{
	if (without > 0)
		topology_warn(
			topology,
			"%s: %zu of %zu links have no capacity and get the default, %sbit/s%s",
			path, without, links, bandwidth_text(read_default_bandwidth(options)).text,
			options->default_bandwidth ? "" : "; --default-bandwidth sets another");
}
