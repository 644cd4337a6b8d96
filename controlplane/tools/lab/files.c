#include "controlplane/tools/lab/files.h"

#include <glib.h>

#include "common/alloc.h"

int folder_ensure(const char *path, struct error *err)
{
	return g_mkdir_with_parents(path, 0755) < 0 ? error_errno(err, "%s", path) : 0;
}

int file_replace(const char *path, const char *content, mode_t mode, struct error *err)
{
	g_autoptr(GError) failure = NULL;

	if (!g_file_set_contents_full(path, content, -1, G_FILE_SET_CONTENTS_CONSISTENT, (int)mode,
	                              &failure))
		return error_set(err, EIO, "%s", failure->message);
	return 0;
}

char *plain_name(const char *name, size_t max)
{
	g_autofree char *ascii = g_str_to_ascii(name, "C");
	char *plain = xcalloc(max + 1, 1);
	size_t length = 0;

	for (const char *c = ascii; *c && length < max; c++) {
		if (g_ascii_isalnum(*c) || *c == '_')
			plain[length++] = *c;
		else if (length > 0 && plain[length - 1] != '-')
			plain[length++] = '-';
	}
	if (length > 0 && plain[length - 1] == '-')
		plain[length - 1] = '\0';
	if (length == 0)
		g_strlcpy(plain, "router", max + 1);
	return plain;
}
