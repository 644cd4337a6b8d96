# GLPK and igraph are under the GPL, so only offline tools may link this library.
plan_uses = [
  topology_dep,
  cc.find_library('glpk'),
  dependency('igraph', include_type: 'system'),
]

plan_page = custom_target(
  input: files(
    'page/body.html',
    'page/charts.js',
    'page/common.js',
    'page/head.html',
    'page/main.js',
    'page/map.js',
    'page/style.css',
    'page/tables.js',
  ),
  output: 'page.c',
  command: [find_program('embed.sh'), '@INPUT@'],
  capture: true,
)

plan_dep = declare_dependency(
  link_with: static_library(
    'plan',
    files(
      'adapting.c',
      'advice.c',
      'assumptions.c',
      'broadcast.c',
      'choice.c',
      'crossings.c',
      'cuts.c',
      'estimate.c',
      'failures.c',
      'jobs.c',
      'layout.c',
      'matrices.c',
      'optimum.c',
      'outage.c',
      'pairs.c',
      'plan.c',
      'plan_command.c',
      'pricing.c',
      'report_html.c',
      'report_json.c',
      'report_text.c',
      'routing.c',
      'scores.c',
      'spelling.c',
      'to_igraph.c',
      'upgrade.c',
      'words.c',
    ),
    plan_page,
    implicit_include_directories: false,
    dependencies: plan_uses,
  ),
  dependencies: plan_uses,
)
