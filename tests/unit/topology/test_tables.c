#include <criterion/criterion.h>

#include "tests/unit/topology/support.h"

static const char chain[] = "links: [[New York, b, 2.5G], [b, c, 1G]]";

Test(csv, as_spreadsheets_save_it)
{
	static const char *const texts[] = {
		"New York,b,2.5G\nb,c,1G",
		"My network\n\nNew York;b;2.5G\n;;\nb;c;1G;;\n",
		"sep=;\nLinks, as of May;;\n\nFROM;TO;Capacity (Gbit/s)\nNew York;b;2,5\nb;c;1\n",
		"Site A\tSite B\tMbps\tOwner\nNew York\tb\t2 500\tus\nb\tc\t1000\n",
		"\"speed\", \"dst\", \"src\"\n\"2,500,000,000\", b, \"New York\"\n1E+09 , c , B\n",
		"# source,target,bandwidth\nNew York,b,2.5 Gbps\n# b,x,1G\nb,c,GE\n",
		",source,target,capacity\n0,New York,b,2500\n1,b,c,1000\n",
		"Von;Nach;Bandwidth;Unit\nNew York;b;2.500,0;Mbit/s\nb;c;1.000;Mbit/s\n",
		"\"New York\"   b  2.5G\nb c 1G\n",
		"from,to,capacity,delay\n,,Gbit/s,[us]\nNew\u00a0York,b,2.5,1000\nb,c,1\nTotal,,3.5\n",
		"source target bandwidth\n\"New York\" b 2.5G\nb c 1G\n",
	};

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		expect_network("t.csv", texts[i], chain);
}

Test(csv, routers_may_be_named_like_columns)
{
	expect_network("t.csv", "a,b\nb,x\n", "links: [[a, b], [b, x]]");
	expect_network("t.csv", "node1,node2\nnode2,node3\n",
	               "links: [[node1, node2], [node2, node3]]");
	expect_network("t.csv", "a,b,capacity\nu,v,1M\n", "links: [[u, v, 1M]]");
}

Test(csv, rows_are_directions_only_if_all_have_an_opposite)
{
	expect_network("t.csv", "a,b,1M\nb,a,2M\n", "links: [[a, b, [1M, 2M]]]");
	expect_network("t.csv", "a,b,1M\nb,a,2M\nb,c,3M\n",
	               "links: [[a, b, 1M], [b, a, 2M], [b, c, 3M]]");
}

Test(csv, fractional_costs_keep_their_ratios)
{
	expect_network("t.csv", "from,to,weight\na,b,0.25\nb,c,1.1\n",
	               "links: [{from: a, to: b, cost: 25}, {from: b, to: c, cost: 110}]");
}

Test(csv, what_is_unclear_is_refused)
{
	expect_refusal("t.csv", "from;to;bw\na;b;1,000\n", ":2: '1,000' may have a decimal mark");
	expect_refusal("t.csv", "from,to,bw\na,b,2,5\n", ":2: expected at most 3 values");
	expect_refusal("t.csv", "from,to,bw\na,b,100 MB/s\n", "got '100 MB/s'");
	expect_refusal("t.csv", "from,to,bw\na,b,0\n", "expected more than 0");
	expect_refusal("t.csv", "from,to,bw,speed\na,b,1G,2G\n", "mean the same");
	expect_refusal("t.csv", "from,to\na,b\nc\n", ":3: expected a link");
	expect_refusal("t.csv", "from,to\n\"a,b\nc,d\n", "never closed");
	expect_refusal("t.csv", "a b 1G\nb c 1G\nc a 1G\nrouters: 3, links: 3\n", "3 have none");
	expect_refusal("t.csv", "Von,Nach,Bandbreite\na,b,1G\n", "got 'Bandbreite'");
}

Test(demands, in_each_form)
{
	static const char *const texts[] = {
		"DEMANDS 3\nlabel src dest bw\nd0 0 2 1500\nd1 1 1 9\nd2 2 1 2\n",
		"new york,c,1.5M\nb,c,0\nc,b,2k\n",
		"Traffic\nTo;From;Demand (kbit/s)\nc;New York;1500\nb;c;2\n",
		"src,dst,bw\n0,2,1500000\n2,1,2000\n",
		",New York,b,c\nNew York,-,,1.5M\nc,0,2k\n",
		"Site,New York,b,c,Total\nNew York,0,0,1.5M,1.5M\nc,0,2k,0,2k\nTotal,0,2k,1.5M,\n",
		",0,1,2\n0,0,0,1.5M\n2,0,2k,0\n",
	};

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		expect_demands(chain, texts[i], "0>2=1.5e+06 2>1=2000");
}

Test(demands, plain_numbers_have_the_unit_of_the_capacities)
{
	expect_demands("a,b,10", "a,b,2.5", "0>1=2.5e+06");
	expect_demands("from,to,Gbps\na,b,10", "a,b,2.5", "0>1=2.5e+09");
	expect_demands("a,b,10000000", "a,b,2500", "0>1=2500");
}

Test(demands, take_the_code_page_in_which_they_name_the_routers)
{
	expect_demands("Plzeň,Brno,1G", "Plze\xf2,Brno,2M", "0>1=2e+06");
}

Test(demands, mistakes)
{
	expect_demands(chain, "b,c,1M\nb,x,1M", "d:2: the topology has no router 'x'");
	expect_demands(chain, ",b,x\nc,1M,1M", "d:2: the topology has no router 'x'");
	expect_demands(chain, "b,c,0", "d: found no traffic between two routers");
	expect_demands("1,2\n2,3", "1,0,5M",
	               "d:1: '0': expected all routers by name, or all by number");
	expect_demands(chain, "DEMANDS 1\nd 0 3 1",
	               "d:2: router: expected a whole number from 0 to 2, got '3'");
}

Test(demands, over_time)
{
	static const char text[] =
		"Date,Hour,src,dst,Mbit/s\nMon,1,b,c,6\nMon,1,c,b,1\nMon,2,b,c,3\nMon,2,c,b,5\n"
		"Tue,1,b,c,0\nTue,1,c,b,2\nTue,1,c,b,1\n";

	expect_demands_noted(chain, text, "1>2=6e+06 2>1=5e+06",
	                     "at 3 times, each pair gets its peak");
	flags.samples = SAMPLES_MEAN;
	expect_demands_noted(chain, text, "1>2=3e+06 2>1=3e+06", "its mean");
	flags.samples = SAMPLES_BUSIEST;
	expect_demands_noted(chain, text, "1>2=3e+06 2>1=5e+06", "'Mon 2'");
}

Test(demands, nothing_is_dropped_or_added_in_silence)
{
	expect_demands(chain, "from,to,traffic (kbps),return traffic (Mbps)\nb,c,7,2\n",
	               "1>2=7000 2>1=2e+06");
	expect_demands_noted(chain, "from,to,traffic,peak,capacity\nb,c,7k,9k,1G\n", "1>2=7000",
	                     "columns 'peak', 'capacity'");
	expect_demands_noted(chain, "b,c,1k\nb,c,2k\n", "1>2=1000 1>2=2000",
	                     "repeated pairs are added up (1)");
	expect_demands_noted(chain, "b,c,5", "1>2=5", "read as bit/s; --demand-unit");
	flags = (struct read_options){.demand_columns = "time,target,source,-,demand",
	                              .demand_unit = 1e3};
	expect_demands(chain, "1,b,c,x,5\n2,b,c,x,4\n", "2>1=5000");
}

Test(demands, a_matrix_may_name_its_unit)
{
	expect_demands(chain, "Gbps,b,c\nb,0,2\nc,0,0\n", "1>2=2e+09");
	expect_demands(chain, "Traffic [kbit/s];c;b;New York\nb;2;0;0\n", "1>2=2000");
	expect_demands_noted(chain, "Busy hour (Mbit/s)\n,b,c\nb,0,2\n", "1>2=2e+06",
	                     "which the title names");
	expect_demands(chain, "MB/s,b,c\nb,0,2\n",
	               "d:1: 'MB/s' may mean bytes or bits; give a unit with --demand-unit");
}
