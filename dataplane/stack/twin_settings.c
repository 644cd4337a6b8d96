#include "dataplane/stack/twin_settings.h"

#include "common/alloc.h"
#include "common/log.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static int open_setting(const char *family, const char *device, const char *key, int flags)
{
	AUTO_FREE char *path = xasprintf("/proc/sys/net/%s/conf/%s/%s", family, device, key);

	return open(path, flags | O_CLOEXEC);
}

/* Each of these settings is one digit. Returns 0 if there is no such setting, as without IPv6. */
static char get(const char *family, const char *device, const char *key)
{
	int fd = open_setting(family, device, key, O_RDONLY);
	char digit;

	if (fd < 0)
		return 0;
	if (read(fd, &digit, 1) != 1)
		digit = 0;
	close(fd);
	return digit;
}

static void set(const char *family, const char *device, const char *key, char digit)
{
	char now = get(family, device, key);
	int fd;

	if (!now || now == digit)
		return;
	fd = open_setting(family, device, key, O_WRONLY);
	if (fd < 0 || write(fd, &digit, 1) != 1)
		log_warning("cannot set net.%s.conf.%s.%s to %c: %s", family, device, key, digit,
		            strerror(errno));
	if (fd >= 0)
		close(fd);
}

static void apply_to_any(const char *name, bool accept_ra)
{
	/* 2 holds even if the machine forwards. */
	set("ipv6", name, "accept_ra", accept_ra ? '2' : '0');
	set("ipv6", name, "accept_redirects", '0');
	set("ipv4", name, "accept_redirects", '0');
	set("ipv6", name, "autoconf", '0');

	/* Or a subnet's first address, when it goes, takes those of other programs with it. */
	set("ipv4", name, "promote_secondaries", '1');
	/* A neighbour may ignore ARP from an address outside its subnet. */
	set("ipv4", name, "arp_announce", '2');

	/* So that Linux, like the workers, takes the next best route when a link fails. */
	set("ipv4", name, "ignore_routes_with_linkdown", '1');
	set("ipv6", name, "ignore_routes_with_linkdown", '1');

	/* An answer may come by another link than the question took. The higher setting counts. */
	if (get("ipv4", "all", "rp_filter") == '1' || get("ipv4", name, "rp_filter") == '1')
		set("ipv4", name, "rp_filter", '2');
}

void twin_settings_apply(const char *name, bool accept_ra)
{
	apply_to_any(name, accept_ra);
	/* The link-local address that the stack has, and no other. */
	set("ipv6", name, "addr_gen_mode", '0');
}

void twin_settings_apply_to_macvlan(const char *name)
{
	apply_to_any(name, false);
}
