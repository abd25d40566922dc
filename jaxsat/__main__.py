from jaxsat.cli.app import main

main()
