graph [
  directed 1
  label "n"
  node [ id 0 label "K&#246;ln" Longitude 6.9 Latitude 50.9 ]
  node [ id 1 label "Zürich" graphics [ x 1 y 2 ] ]
  edge [ source 0 target 1 LinkLabel "OC-192c" weight 2.5 ]
  edge [ source 1 target 0 LinkSpeed "2.5" LinkSpeedUnits "G" weight 3 ]
]
