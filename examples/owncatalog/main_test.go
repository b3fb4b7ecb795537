package main

func Example() {
	main()
	// Output:
	// 200 ops@pve!cron: POST /repos/mail/run
	// 403 ops@pve!cron: POST /repos/payroll/run
	// 200 ops@pve!cron: POST /repos/mail/restore/staging
	// 403 ops@pve!cron: POST /repos/mail/restore/production
	// 200 ops@pve!status: GET /repos/mail
	// 403 ops@pve!status: POST /repos/mail/run
}
