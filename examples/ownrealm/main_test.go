package main

func Example() {
	main()
	// Output:
	// logged in as joe@corp
	// authentication failure
	// the realm is out of reach
}
