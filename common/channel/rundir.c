#include "common/channel/rundir.h"

#include "common/alloc.h"

#include <fcntl.h>
#include <glib.h>
#include <grp.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

int rundir_group(const char *name, gid_t *group, struct error *err)
{
	const struct group *entry = name ? getgrnam(name) : NULL;
	guint64 number = RUNDIR_NO_GROUP;

	if (entry)
		number = entry->gr_gid;
	else if (name && !g_ascii_string_to_unsigned(name, 10, 0, number - 1, &number, NULL))
		return error_set(err, ENOENT, "router.group: there is no group '%s'", name);
	*group = (gid_t)number;
	return 0;
}

/* A folder that exists already is left as its owner set it up. */
static int make_folder(const char *path, gid_t group, struct error *err)
{
	g_autofree char *folder = g_canonicalize_filename(path, NULL);
	g_autofree char *parent = g_path_get_dirname(folder);

	if (g_mkdir_with_parents(parent, 0755) < 0 || mkdir(folder, 0700) < 0)
		return errno == EEXIST ? 0 : error_errno(err, "cannot create run-dir %s", path);
	if (group == RUNDIR_NO_GROUP)
		return 0;
	/* Sticky, so that the group cannot replace what a privileged daemon put there. */
	if (chown(folder, (uid_t)-1, group) < 0 || chmod(folder, S_ISVTX | 0770) < 0)
		return error_errno(err, "cannot give run-dir %s to router.group", path);
	return 0;
}

int rundir_claim(const char *path, gid_t group, const char *program, struct error *err)
{
	AUTO_FREE char *lock = xasprintf("%s/%s.lock", path, program);
	int rc = make_folder(path, group, err);

	if (rc < 0)
		return rc;

	/* In a sticky folder, Linux may refuse O_CREAT on another user's file, even to root. */
	int fd = open(lock, O_RDWR | O_NOFOLLOW | O_CLOEXEC);

	if (fd < 0 && errno == ENOENT)
		fd = open(lock, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
	if (fd < 0)
		return error_errno(err, "cannot open %s", lock);
	if (flock(fd, LOCK_EX | LOCK_NB) == 0)
		return fd;
	close(fd);
	return error_set(err, EBUSY, "another %s is already running in %s", program, path);
}
