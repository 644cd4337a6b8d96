#include "dataplane/sysfs.h"

#include <glib.h>
#include <stdio.h>
#include <stdlib.h>

#define FORMATTED_PATH(format)                                                                     \
	({                                                                                         \
		va_list arguments;                                                                 \
		va_start(arguments, format);                                                       \
		char *formatted = g_strdup_vprintf(format, arguments);                             \
		va_end(arguments);                                                                 \
		formatted;                                                                         \
	})

bool sysfs_exists(const char *format, ...)
{
	g_autofree char *path = FORMATTED_PATH(format);

	return g_file_test(path, G_FILE_TEST_EXISTS);
}

long sysfs_number(long fallback, const char *format, ...)
{
	g_autofree char *path = FORMATTED_PATH(format);
	g_autofree char *text = NULL;

	if (!g_file_get_contents(path, &text, NULL, NULL))
		return fallback;
	return text[0] == 'Y' ? 1 : strtol(text, NULL, 0);
}

char *sysfs_link_name(const char *format, ...)
{
	g_autofree char *path = FORMATTED_PATH(format);
	g_autofree char *target = g_file_read_link(path, NULL);

	return target ? g_path_get_basename(target) : NULL;
}

unsigned sysfs_free_hugepage_mb(const char *root, int node)
{
	static const long sizes_mb[] = {2, 32, 512, 1024};
	g_autofree char *folder = node == SYSFS_ANY_NODE
	                                  ? g_strdup("kernel/mm")
	                                  : g_strdup_printf("devices/system/node/node%d", node);
	long total = 0;

	for (size_t i = 0; i < ARRAY_SIZE(sizes_mb); i++)
		total += sizes_mb[i] *
		         sysfs_number(0, "%s/%s/hugepages/hugepages-%ldkB/free_hugepages", root,
		                      folder, sizes_mb[i] * 1024);
	return (unsigned)total;
}
