SELECT least_kernel FROM checks x JOIN campaigns c ON c.id = x.campaign_id WHERE x.id = $1
