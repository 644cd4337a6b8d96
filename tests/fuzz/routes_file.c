/* Reads a routes file and applies it. */
#include "controlplane/daemon/rib/routes_file.h"

static void apply(struct routes_file *file, const struct config *config)
{
	struct interfaces interfaces = {0};
	struct rib rib;

	interfaces_init(&interfaces, config);
	interfaces.items[0].link.carrier = true;
	rib_init(&rib, &interfaces, &config->announce, 0);
	routes_file_warn(file, &interfaces);
	routes_file_begin(file, &rib);
	while (file->applying)
		routes_file_apply(file, &rib);
	while (rib_next_change(&rib))
		rib_commit_change(&rib);
	rib_free(&rib);
	interfaces_free(&interfaces);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static char yaml[] =
		"router: {id: 10.255.0.1}\n"
		"routes-file: routes\n"
		"announce: {static: [10.0.0.0/8+]}\n"
		"interfaces: [{name: a, device: net_null0, addresses: [10.0.0.1/8]}]\n";
	static struct config config;
	struct routes_file file;
	struct error err;
	struct text text;

	log_set_level(LOG_LEVEL_ERROR);
	if (!config.path && config_parse("fuzz", &(struct text){yaml, strlen(yaml)}, &config, NULL))
		abort();
	if (text_decode(data, size, &text, &err) < 0)
		return 0;
	if (routes_file_parse(&config, text.data, &file, &err) == 0)
		apply(&file, &config);
	text_free(&text);
	return 0;
}
