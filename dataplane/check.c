#include "dataplane/check.h"

#include "common/channel/rundir.h"
#include "dataplane/eal.h"
#include "dataplane/port/pool.h"
#include "dataplane/sysfs.h"

#include <glib.h>
#include <glob.h>
#include <net/if.h>

#define MAX_NODES RTE_MAX_NUMA_NODES
#define AMAZON 0x1d0f
#define INTEL 0x8086
#define MELLANOX 0x15b3
#define MICROSOFT 0x1414
#define VMWARE 0x15ad
#define MANA 0x00ba
#define LAST_CONNECTX_3 0x1010

struct check {
	const struct config *config;
	const struct devices *devices;
	const char *sysfs;
	const char *firmware;
	struct findings findings;
	bool node_seen[1 + MAX_NODES];
};

/* A PCI device, as the kernel shows it. */
struct nic {
	const char *name;
	const char *text; /* with its driver's arguments */
	const char *folder;
	const char *driver; /* the kernel's, or NULL */
	long vendor;
	long model;
};

/* Takes over both strings. */
static void report(struct check *check, bool fatal, char *problem, char *remedy)
{
	vec_push(&check->findings, (struct finding){fatal, problem, remedy});
}

static bool cpu_on_node(const struct check *check, unsigned cpu, long node)
{
	return sysfs_exists("%s/devices/system/node/node%ld/cpu%u", check->sysfs, node, cpu);
}

static void check_cpu(struct check *check, unsigned cpu)
{
	AUTO_FREE char *folder = xasprintf("%s/devices/system/cpu/cpu%u", check->sysfs, cpu);

	if (!sysfs_exists("%s", folder))
		report(check, check->devices->any_pci, xasprintf("there is no CPU %u", cpu),
		       xstrdup("choose dataplane.workers from the output of: lscpu -e"));
	else if (!sysfs_number(1, "%s/online", folder))
		report(check, check->devices->any_pci, xasprintf("CPU %u is offline", cpu),
		       xasprintf("chcpu --enable %u", cpu));
}

static void check_group(struct check *check)
{
	const char *name = check->config->router.group;
	gid_t group;

	if (rundir_group(name, &group, NULL) < 0)
		report(check, false, xasprintf("router.group: there is no group '%s'", name),
		       xstrdup("create it with groupadd --system, or choose one from: getent group"));
}

static void check_linux_interface(struct check *check, const struct device *device)
{
	AUTO_FREE char *name = device_argument(device, "iface");

	if (!name)
		report(check, true, xasprintf("%s: it names no Linux interface", device->name),
		       xasprintf("write the device as %s,iface=NAME, without spaces",
		                 device->name));
	else if (!if_nametoindex(name))
		report(check, false,
		       xasprintf("%s: there is no Linux interface '%s' in this network namespace",
		                 device->name, name),
		       xstrdup("create it, or choose iface= from the output of: ip link"));
}

static void check_device_name(struct check *check, const struct device *device)
{
	if (if_nametoindex(device->name))
		report(check, false,
		       xasprintf("%s: that is a Linux interface, not a DPDK device", device->name),
		       xasprintf("write its PCI address, or net_af_packet%td,iface=%s",
		                 device - check->devices->items, device->name));
	else if (!strpbrk(device->name, "_:.-")) /* which every bus has in its names */
		report(check, false,
		       xasprintf("%s: that is neither a bond nor a DPDK device", device->name),
		       xstrdup("write a PCI address, a virtual device, or a name from 'bonds'"));
}

/* For the NICs whose DPDK driver works through the kernel's, that driver. Otherwise NULL. */
static const char *kernel_driver_needed(const struct nic *nic)
{
	if (nic->vendor == MELLANOX)
		return nic->model && nic->model <= LAST_CONNECTX_3 ? "mlx4_core" : "mlx5_core";
	return nic->vendor == MICROSOFT && nic->model == MANA ? "mana" : NULL;
}

static void require_binding(struct check *check, const struct nic *nic, const char *driver)
{
	if (g_strcmp0(nic->driver, driver) != 0)
		report(check, true,
		       xasprintf("%s: it is bound to %s, not to %s", nic->name,
		                 nic->driver ? nic->driver : "no driver", driver),
		       xasprintf("modprobe %s && dpdk-devbind.py --bind=%s %s", driver, driver,
		                 nic->name));
}

static void check_driver(struct check *check, const struct nic *nic)
{
	static const char *const without_iommu[] = {"uio_pci_generic", "igb_uio", NULL};

	if (kernel_driver_needed(nic)) {
		require_binding(check, nic, kernel_driver_needed(nic));
		return;
	}
	if (nic->driver && g_strv_contains(without_iommu, nic->driver))
		return;
	if (!sysfs_exists("%s/iommu_group", nic->folder) &&
	    !sysfs_number(0, "%s/module/vfio/parameters/enable_unsafe_noiommu_mode", check->sysfs))
		report(check, true, xasprintf("%s: no IOMMU covers it", nic->name),
		       xstrdup("enable VT-d or AMD-Vi in the firmware, add 'intel_iommu=on iommu=pt' "
		               "to GRUB_CMDLINE_LINUX, then: update-grub && reboot"));
	require_binding(check, nic, "vfio-pci");
	if (nic->vendor == AMAZON)
		report(check, false,
		       xasprintf("%s: ENA sends slowly without write-combining, which Linux's own "
		                 "vfio-pci lacks",
		                 nic->name),
		       xstrdup("use Amazon's patched vfio-pci, or igb_uio with wc_activate=1"));
}

/* The physical functions of Intel's 800 series. */
static bool is_ice(const struct nic *nic)
{
	static const long models[][2] = {{0x124c, 0x124f}, {0x151d, 0x151d}, {0x1591, 0x1593},
	                                 {0x1599, 0x159b}, {0x1888, 0x1888}, {0x188a, 0x188e},
	                                 {0x1890, 0x1894}, {0x1897, 0x189a}, {0x579c, 0x579f}};

	for (size_t i = 0; i < ARRAY_SIZE(models); i++)
		if (nic->vendor == INTEL && nic->model >= models[i][0] &&
		    nic->model <= models[i][1])
			return true;
	return false;
}

/* The driver takes one for all cards, or one named for a card's serial number. */
static bool has_ice_package(const struct check *check)
{
	AUTO_FREE char *pattern = xasprintf(
		"%s/{,updates/}intel/ice/ddp/ice{,-????????????????}.pkg", check->firmware);
	bool found = false;
	glob_t paths = {0};

	if (glob(pattern, GLOB_BRACE, NULL, &paths) == 0)
		for (size_t i = 0; i < paths.gl_pathc; i++)
			found |= sysfs_exists("%s", paths.gl_pathv[i]);
	globfree(&paths);
	return found;
}

static void check_firmware(struct check *check, const struct nic *nic)
{
	if (is_ice(nic) && !has_ice_package(check))
		report(check, !strstr(nic->text, "safe-mode-support=1"),
		       xasprintf("%s: its driver needs %s/intel/ice/ddp/ice.pkg", nic->name,
		                 check->firmware),
		       xstrdup("install it from linux-firmware, and unpack it if it is compressed"));
}

static void check_worker_nodes(struct check *check, const char *name, long node)
{
	vec_foreach(cpu, &check->config->dataplane.workers)
		if (!cpu_on_node(check, *cpu, node))
			report(check, false,
			       xasprintf(
				       "%s: it is on NUMA node %ld, but the worker on CPU %u is not",
				       name, node, *cpu),
			       xasprintf("choose dataplane.workers from the output of: "
			                 "cat /sys/devices/system/node/node%ld/cpulist",
			                 node));
}

/* Returns the device's NUMA node. */
static int check_pci(struct check *check, const char *name, const char *text)
{
	AUTO_FREE char *folder = xasprintf("%s/bus/pci/devices/%s", check->sysfs, name);
	AUTO_FREE char *driver = sysfs_link_name("%s/driver", folder);
	long node = sysfs_number(SYSFS_ANY_NODE, "%s/numa_node", folder);
	struct nic nic = {name,
	                  text,
	                  folder,
	                  driver,
	                  sysfs_number(0, "%s/vendor", folder),
	                  sysfs_number(0, "%s/device", folder)};

	if (!sysfs_exists("%s", folder)) {
		report(check, true, xasprintf("%s: there is no such PCI device", name),
		       xstrdup("choose one from the output of: dpdk-devbind.py --status-dev net"));
		return SYSFS_ANY_NODE;
	}
	check_driver(check, &nic);
	check_firmware(check, &nic);
	if (node < 0 || node >= MAX_NODES)
		return SYSFS_ANY_NODE;
	check_worker_nodes(check, name, node);
	return (int)node;
}

static uint64_t vmxnet3_devices(const struct check *check)
{
	uint64_t found = 0;

	for (unsigned i = 0; i < check->devices->count; i++)
		if (sysfs_number(0, "%s/bus/pci/devices/%s/vendor", check->sysfs,
		                 check->devices->items[i].name) == VMWARE)
			found |= UINT64_C(1) << i;
	return found;
}

static void check_hugepages(struct check *check, int node)
{
	unsigned needed = pool_megabytes(check->config, check->devices, vmxnet3_devices(check));
	unsigned available = sysfs_free_hugepage_mb(check->sysfs, node);
	AUTO_FREE char *where = node < 0 ? xstrdup("") : xasprintf(" on NUMA node %d", node);
	AUTO_FREE char *option = node < 0 ? xstrdup("") : xasprintf(" --node %d", node);

	if (available < needed && !check->node_seen[1 + node] &&
	    !eal_has_option(&check->config->dataplane, "--no-huge"))
		report(check, true,
		       xasprintf("%u MB of hugepages are free%s, and %u MB are needed", available,
		                 where, needed),
		       xasprintf("dpdk-hugepages.py --pagesize 2M%s --setup %uM", option,
		                 rte_align32pow2(2 * needed)));
	check->node_seen[1 + node] = true;
}

static void check_nic(struct check *check, const char *name, const char *text)
{
	if (eal_has_option(&check->config->dataplane, "--no-pci"))
		report(check, true, xasprintf("%s: dataplane.eal has --no-pci", name),
		       xstrdup("remove --no-pci from dataplane.eal"));
	check_hugepages(check, check_pci(check, name, text));
}

struct findings check_machine(const struct config *config, const struct devices *devices,
                              const char *sysfs, const char *firmware)
{
	struct check check = {config, devices, sysfs, firmware};

	check_group(&check);
	vec_foreach(cpu, &config->dataplane.workers)
		check_cpu(&check, *cpu);
	for (unsigned i = 0; i < devices->count; i++) {
		const struct device *device = &devices->items[i];

		if (device->kind == DEVICE_AF_PACKET)
			check_linux_interface(&check, device);
		if (device->kind == DEVICE_OTHER)
			check_device_name(&check, device);
		if (device->kind == DEVICE_PCI)
			check_nic(&check, device->name, device->text);
	}
	for (unsigned i = 0; i < devices->n_companions; i++)
		check_nic(&check, devices->companions[i].name, devices->companions[i].text);
	return check.findings;
}

void findings_free(struct findings *findings)
{
	vec_foreach(finding, findings) {
		free(finding->problem);
		free(finding->remedy);
	}
	vec_free(findings);
}

int check_device(const struct config *config, const struct device *device, const char *sysfs,
                 const char *firmware, struct error *err)
{
	struct check check = {config, NULL, sysfs, firmware};
	int rc = 0;

	if (device->kind == DEVICE_AF_PACKET)
		check_linux_interface(&check, device);
	if (device->kind == DEVICE_PCI)
		check_pci(&check, device->name, device->text);
	vec_foreach(finding, &check.findings)
		if (rc == 0 && (finding->fatal || device->kind != DEVICE_PCI))
			rc = error_set(err, ENODEV, "%s",
			               finding->problem + strlen(device->name) + strlen(": "));
	findings_free(&check.findings);
	return rc;
}
