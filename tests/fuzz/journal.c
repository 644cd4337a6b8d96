/*
 * Restores a journal of edits: the input as the whole file, and then cut into records that are
 * given the checksums which a fuzzer cannot guess. What was restored must survive being written
 * anew.
 */
#include <unistd.h>

#include "controlplane/daemon/edits/edits.h"

static struct config config;
static char *folder, *path;

static void clean_up(void)
{
	unlink(path);
	rmdir(folder);
}

int LLVMFuzzerInitialize(UNUSED int *argc, UNUSED char ***argv)
{
	static char yaml[] =
		"router: {id: 10.255.0.1}\n"
		"interfaces: [{name: a, device: net_null0, addresses: [10.0.0.1/8]}]\n";

	log_set_level(LOG_LEVEL_ERROR);
	if (config_parse("fuzz", &(struct text){yaml, strlen(yaml)}, &config, NULL) < 0)
		abort();
	folder = g_dir_make_tmp("braid-fuzz-XXXXXX", NULL);
	path = g_build_filename(folder, EDITS_FILE_NAME, NULL);
	return atexit(clean_up);
}

/* Restores the file of `instance`, and leaves it to the next one. Returns the number of routes. */
static size_t restore(uint64_t instance)
{
	struct interfaces interfaces = {0};
	struct edits edits;
	struct rib rib;
	size_t routes;

	interfaces_init(&interfaces, &config);
	interfaces.items[0].link.carrier = true;
	rib_init(&rib, &interfaces, &config.announce, 0);
	edits_init(&edits, path, &rib, &interfaces);
	edits_resume(&edits);
	edits_bind(&edits, instance, 0);
	edits_run(&edits, true, 0);
	edits_bind(&edits, instance + 1, 0);
	routes = rib.route_counts[RIB_MANUAL];
	edits_free(&edits);
	rib_free(&rib);
	interfaces_free(&interfaces);
	return routes;
}

/* Each record is a length byte and that many more. */
static void write_records(struct reader in)
{
	struct journal journal;

	journal_init(&journal, path);
	if (journal_begin_draft(&journal, 1, NULL) < 0)
		abort();
	while (in.left) {
		size_t length = read_u8(&in);
		struct reader record = read_nested(&in, MIN(length, in.left));

		journal_draft(&journal, &(struct writer){(uint8_t *)record.next, record.left});
	}
	journal_flush_draft(&journal, true, NULL);
	journal_free(&journal);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	size_t routes;

	g_file_set_contents_full(path, (const char *)data, (gssize)size, 0, 0600, NULL);
	restore(1);
	write_records(reader_over(data, size));
	routes = restore(1);
	if (restore(2) != routes)
		abort();
	return 0;
}
