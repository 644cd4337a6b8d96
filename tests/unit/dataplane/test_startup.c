/* The EAL's arguments and the checks of a machine, against machines made up for each test. */
#include "dataplane/check.h"
#include "dataplane/eal.h"

#include <criterion/criterion.h>
#include <ftw.h>
#include <glib.h>
#include <stdio.h>
#include <unistd.h>

#define NIC "0000:3b:00.0"
#define NIC_FOLDER "bus/pci/devices/" NIC
#define HUGEPAGES "devices/system/node/node1/hugepages/hugepages-2048kB/free_hugepages"

static struct config config;
static struct devices devices;
static struct error err;
static char sysfs[] = "/tmp/braid-sysfs-XXXXXX";

static int try_to_configure(const char *dataplane, const char *device, const char *second_device)
{
	AUTO_FREE char *yaml = xasprintf("router: {name: r, id: 10.0.0.1}\ndataplane: {%s}\n"
	                                 "interfaces: [{name: a, device: '%s'},"
	                                 " {name: b, device: '%s', vlan: 2}]\n",
	                                 dataplane, device, second_device);

	config_free(&config);
	cr_assert_eq(config_parse("test", &(struct text){yaml, strlen(yaml)}, &config, &err), 0,
	             "%s", err.text);
	return devices_list(&config.interfaces, &config.dataplane, &devices, &err);
}

static void configure(const char *dataplane, const char *device)
{
	cr_assert_eq(try_to_configure(dataplane, device, device), 0);
}

/* On a machine with CPUs 0 to 3. */
static const char *arguments(const char *dataplane, const char *device, unsigned hugepage_mb)
{
	static char line[512];
	struct eal_machine machine = {.free_hugepage_mb = hugepage_mb};

	for (int cpu = 0; cpu < 4; cpu++)
		CPU_SET(cpu, &machine.allowed_cpus);
	configure(dataplane, device);
	eal_choose_workers(&config.dataplane, &machine);

	g_auto(GStrv) words = eal_arguments(&config, &devices, &machine);
	g_autofree char *joined = g_strjoinv(" ", words);

	snprintf(line, sizeof(line), "%s ", joined);
	return line;
}

static int occurrences(const char *line, const char *words)
{
	AUTO_FREE char *spaced = xasprintf(" %s ", words);
	int count = 0;

	for (; (line = strstr(line, spaced)); line++)
		count++;
	return count;
}

#define EXPECT_ONCE(line, words) cr_expect_eq(occurrences(line, words), 1, "%s in %s", words, line)
#define EXPECT_NONE(line, words) cr_expect_eq(occurrences(line, words), 0, "%s in %s", words, line)

Test(eal, defaults_need_nothing_of_the_machine)
{
	const char *line = arguments("", "net_null0", 0);

	EXPECT_ONCE(line, "--lcores 0@(0,1,2),1@3");
	EXPECT_ONCE(line, "--no-huge");
	EXPECT_ONCE(line, "--no-pci");
	EXPECT_ONCE(line, "-m");
}

Test(eal, what_is_given_is_not_repeated)
{
	const char *options[] = {"--no-pci", "--no-huge", "-m", "--no-shconf", "--file-prefix"};
	const char *line =
		arguments("eal: [--no-pci, --no-huge, -m, '512', --no-shconf, --file-prefix, x]",
	                  "net_null0", 4096);

	for (size_t i = 0; i < ARRAY_SIZE(options); i++)
		EXPECT_ONCE(line, options[i]);
	EXPECT_NONE(line, "--in-memory");
	line = arguments("eal: [-m64, --file-prefix=x, --in-memory, -l, 0-1]", "net_null0", 0);
	EXPECT_NONE(line, "-m");
	EXPECT_NONE(line, "--file-prefix");
	EXPECT_NONE(line, "--in-memory");
	EXPECT_NONE(line, "0-1");
}

Test(eal, only_the_named_pci_devices_are_probed)
{
	const char *line = arguments("workers: [0, 1, 2, 3]", NIC, 4096);

	EXPECT_ONCE(line, "--lcores 0@(0,1,2,3),1@0,2@1,3@2,4@3");
	EXPECT_ONCE(line, "-a " NIC);
	EXPECT_ONCE(line, "--in-memory");
	EXPECT_NONE(line, "--no-pci");
	EXPECT_NONE(line, "--no-huge");
}

Test(eal, pci_devices_that_serve_another_are_probed)
{
	static const char *const spellings[] = {"eal: [-a, '3b:00.0']", "eal: ['-a" NIC "']",
	                                        "eal: ['--allow=pci:" NIC ",x=1']"};
	const char *netvsc = "f8615163-df3e-46c5-913f-f2d2f965ed0e";
	const char *line = arguments("eal: [-a, '" NIC "']",
	                             "net_bonding0,mode=1,slave=" NIC ",member=3b:00.1", 4096);

	EXPECT_NONE(line, "--no-pci");
	EXPECT_ONCE(line, "-a " NIC);
	EXPECT_ONCE(line, "-a 0000:3b:00.1");
	for (size_t i = 0; i < ARRAY_SIZE(spellings); i++)
		EXPECT_NONE(arguments(spellings[i], netvsc, 4096), "--no-pci");
	/* With no PCI device allowed, the EAL would take every one. */
	EXPECT_ONCE(arguments("eal: [-a, 'vmbus:f8615163']", netvsc, 4096), "--no-pci");
	EXPECT_ONCE(arguments("", "net_bonding0,mode=1,slave=net_null0", 4096), "--no-pci");
}

Test(eal, hugepages_are_used_only_if_they_cover_the_memory_asked_for)
{
	EXPECT_ONCE(arguments("eal: [-m, '512']", "net_null0", 256), "--no-huge");
	EXPECT_NONE(arguments("eal: [-m512]", "net_null0", 512), "--no-huge");
}

Test(eal, labs_leave_hugepages_alone)
{
	EXPECT_ONCE(arguments("idle: sleep", "net_null0", 4096), "--no-huge");
}

Test(devices, one_device_has_one_description)
{
	configure("", NIC);
	cr_assert_eq(devices.count, 1);
	cr_assert_eq(try_to_configure("", NIC, "3b:00.0"), -EINVAL);
}

static void put(const char *name, const char *content, const char *link_target)
{
	g_autofree char *path = g_build_filename(sysfs, name, NULL);
	g_autofree char *folder = g_path_get_dirname(path);

	g_mkdir_with_parents(folder, 0700);
	unlink(path);
	if (content)
		cr_assert(g_file_set_contents_full(path, content, -1, 0, 0600, NULL));
	if (link_target)
		cr_assert_eq(symlink(link_target, path), 0);
}

static void make_ready_server(void)
{
	cr_assert_not_null(mkdtemp(sysfs));
	put("devices/system/cpu/cpu1/online", "1\n", NULL);
	put("devices/system/node/node1/cpu1", "", NULL);
	put(HUGEPAGES, "512\n", NULL);
	put(NIC_FOLDER "/numa_node", "1\n", NULL);
	put(NIC_FOLDER "/iommu_group", "", NULL);
	put(NIC_FOLDER "/driver", NULL, "../../../bus/pci/drivers/vfio-pci");
	configure("workers: [1]", NIC);
}

static int remove_entry(const char *path, const struct stat *status UNUSED, int type UNUSED,
                        struct FTW *walk UNUSED)
{
	return remove(path);
}

static void remove_server(void)
{
	nftw(sysfs, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

static void expect_finding(bool fatal, const char *problem, const char *remedy)
{
	struct findings findings = check_machine(&config, &devices, sysfs, sysfs);

	cr_assert_eq(findings.count, 1);
	cr_expect_eq(findings.items[0].fatal, fatal);
	cr_expect(strstr(findings.items[0].problem, problem), "%s", findings.items[0].problem);
	cr_expect(strstr(findings.items[0].remedy, remedy), "%s", findings.items[0].remedy);
	findings_free(&findings);
}

static void expect_ready(void)
{
	struct findings findings = check_machine(&config, &devices, sysfs, sysfs);

	cr_assert_eq(findings.count, 0, "%s", findings.items[0].problem);
}

TestSuite(check, .init = make_ready_server, .fini = remove_server);

Test(check, hugepages)
{
	expect_ready();
	put(HUGEPAGES, "1\n", NULL);
	expect_finding(true, "2 MB of hugepages are free on NUMA node 1", "--node 1 --setup");
}

Test(check, vmxnet3_needs_pages_for_its_second_ring)
{
	configure("workers: [1], rx-descriptors: 4096", NIC);
	put(HUGEPAGES, "40\n", NULL);
	expect_ready();
	put(NIC_FOLDER "/vendor", "0x15ad\n", NULL);
	expect_finding(true, "80 MB of hugepages are free", "--setup");
}

Test(check, binding)
{
	put(NIC_FOLDER "/driver", NULL, "../ice");
	expect_finding(true, "bound to ice", "dpdk-devbind.py --bind=vfio-pci " NIC);
}

static void make_model(const char *vendor, const char *model)
{
	put(NIC_FOLDER "/vendor", vendor, NULL);
	put(NIC_FOLDER "/device", model, NULL);
}

Test(check, nics_that_stay_with_their_kernel_driver)
{
	static const char *const nics[][3] = {{"0x15b3\n", "0x1017\n", "mlx5_core"},
	                                      {"0x15b3\n", "0x1004\n", "mlx4_core"},
	                                      {"0x1414\n", "0x00ba\n", "mana"}};

	put(NIC_FOLDER "/iommu_group", NULL, NULL);
	for (size_t i = 0; i < ARRAY_SIZE(nics); i++) {
		AUTO_FREE char *remedy = xasprintf("--bind=%s " NIC, nics[i][2]);

		make_model(nics[i][0], nics[i][1]);
		put(NIC_FOLDER "/driver", NULL, "../vfio-pci");
		expect_finding(true, "bound to vfio-pci", remedy);
		put(NIC_FOLDER "/driver", NULL, nics[i][2]);
		expect_ready();
	}
}

Test(check, ice_needs_its_package_unpacked)
{
	make_model("0x8086\n", "0x1889\n"); /* its virtual function needs none */
	expect_ready();
	make_model("0x8086\n", "0x1592\n");
	put("intel/ice/ddp/ice.pkg.xz", "", NULL);
	put("intel/ice/ddp/ice-1.3.30.0.pkg", "", NULL);
	put("intel/ice/ddp/ice.pkg", NULL, "absent.pkg");
	expect_finding(true, "intel/ice/ddp/ice.pkg", "linux-firmware");
	configure("workers: [1]", NIC ",safe-mode-support=1");
	expect_finding(false, "intel/ice/ddp/ice.pkg", "linux-firmware");
	put("updates/intel/ice/ddp/ice-0123456789abcdef.pkg", "", NULL);
	expect_ready();
	put("updates/intel/ice/ddp/ice-0123456789abcdef.pkg", NULL, NULL);
	put("intel/ice/ddp/ice.pkg", NULL, "ice-1.3.30.0.pkg");
	expect_ready();
}

Test(check, ena_wants_write_combining)
{
	make_model("0x1d0f\n", "0xec20\n");
	expect_finding(false, "write-combining", "wc_activate=1");
}

Test(check, the_members_of_a_bond)
{
	configure("workers: [1]", "net_bonding0,mode=1,slave=" NIC);
	expect_ready();
	put(NIC_FOLDER "/driver", NULL, "../ice");
	expect_finding(true, NIC ": it is bound to ice", "--bind=vfio-pci");
}

Test(check, iommu)
{
	put(NIC_FOLDER "/iommu_group", NULL, NULL);
	expect_finding(true, "no IOMMU", "intel_iommu=on");
	put("module/vfio/parameters/enable_unsafe_noiommu_mode", "Y\n", NULL);
	expect_ready();
}

Test(check, worker_on_another_node)
{
	put("devices/system/node/node1/cpu1", NULL, NULL);
	expect_finding(false, "the worker on CPU 1 is not", "node1/cpulist");
}

Test(check, offline_cpu)
{
	put("devices/system/cpu/cpu1/online", "0\n", NULL);
	expect_finding(true, "CPU 1 is offline", "chcpu --enable 1");
}

Test(check, af_packet_without_its_interface)
{
	configure("workers: [1]", "net_af_packet0, iface=lo");
	expect_finding(true, "names no Linux interface", "net_af_packet0,iface=NAME");
}

Test(check, a_linux_interface_given_as_the_device)
{
	configure("workers: [1]", "lo");
	expect_finding(false, "not a DPDK device", "net_af_packet0,iface=lo");
}

Test(check, a_misspelt_bond)
{
	configure("workers: [1]", "nosuchlag0");
	expect_finding(false, "neither a bond nor a DPDK device", "'bonds'");
}

Test(check, missing_group)
{
	config.router.group = xstrdup("braid-no-such-group");
	expect_finding(false, "no group 'braid-no-such-group'", "groupadd");
}

Test(check, virtual_devices_need_no_hugepages)
{
	put(HUGEPAGES, "0\n", NULL);
	configure("workers: [1]", "net_null0");
	expect_ready();
}
