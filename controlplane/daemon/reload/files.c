#include "controlplane/daemon/reload/files.h"

#include <sodium.h>

#include "common/config/numbering.h"

int daemon_files_load(const char *config_path, const struct interface_list *previous,
                      struct daemon_files *files, struct error *err)
{
	int rc;

	*files = (struct daemon_files){0};
	rc = config_load(config_path, &files->config, err);
	if (rc == 0 && previous)
		numbering_follow(&files->config.interfaces, previous);
	else if (rc == 0)
		numbering_recall(&files->config);
	if (rc == 0 && files->config.key_file)
		rc = keyring_load(files->config.key_file, &files->keys, err);
	if (rc == 0)
		rc = routes_file_load(&files->config, &files->routes, err);
	if (rc < 0)
		daemon_files_free(files);
	return rc;
}

void daemon_files_free(struct daemon_files *files)
{
	config_free(&files->config);
	routes_file_free(&files->routes);
	sodium_memzero(&files->keys, sizeof(files->keys));
}

void daemon_files_warn(const struct daemon_files *files)
{
	struct interfaces interfaces = {0};

	if (files->keys.count == 0)
		log_warning(
			"no key-file: protocol frames are not authenticated, so any device on a "
			"link that is not 'edge' can join the network");
	interfaces_init(&interfaces, &files->config);
	routes_file_warn(&files->routes, &interfaces);
	interfaces_free(&interfaces);
}

void daemon_files_store_numbers(const struct daemon_files *files)
{
	struct error err;

	if (numbering_store(&files->config, &err) < 0)
		log_warning("%s; a restart of braid-cp may disturb the interfaces", err.text);
}
