project('squares', 'c', version: '1.0', license: 'MIT')

# This tool runs during the build, so it is compiled for the build machine even in a cross build.
tabulate = executable('tabulate', 'tabulate.c', native: true)
table = custom_target(
  'table',
  output: 'table.h',
  command: [tabulate, get_option('count').to_string()],
  capture: true,
)

squares = executable('squares', 'squares.c', table, dependencies: dependency('greet'), install: true)
test('runs', squares)
